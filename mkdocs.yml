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

nav:
  - Begin: [index.md, tutorial.md, glossary.md, changelog.md]
  - Get a brief: [brief.md, app.md, data.md]
  - Target districts: [districts.md, tables.md, allocate.md]
  - Compare strategies: [scenario.md, plan.md, rubella.md, costs.md, uncertainty.md, fitting.md]
  - Deliver VIMC estimates: [vimc.md, clusters.md]
  - Reproduce a paper:
      - models.md
      - validation/fu_2021.md
      - validation/dynamice_reference.md
      - validation/bauch_2009.md
      - validation/verguet_2015.md
      - validation/winter_2018.md
      - validation/thompson_2017.md
  - Models:
      - models/metapop.md
      - models/dynamice.md
      - models/bauch.md
      - models/verguet.md
      - models/metcalf.md
      - models/thompson.md
      - demography.md
  - How far to trust it:
      - validation.md
      - validation/metapop_forecasts.md
      - validation/metapop_recovery.md
      - validation/brief_advice.md
      - validation/districts_england_wales.md
      - validation/districts_ranking.md
      - validation/allocation.md
      - validation/five_models.md
      - validation/fit_holdout.md
      - validation/fit_recovery.md
      - validation/fit_serology.md
      - validation/fatality.md
  - Reference: [results.md, api.md, performance.md, architecture.md]
