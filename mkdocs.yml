site_name: Koplik
site_description: Measles and rubella vaccination policy
use_directory_urls: false

theme:
  font: false
  features: [navigation.sections, search.highlight, content.code.copy]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            inherited_members: true
            docstring_style: null

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  links:
    not_found: warn
    anchors: warn
    absolute_links: warn
    unrecognized_links: warn
