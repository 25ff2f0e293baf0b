"""Small made-up files for Ghana."""

import io
import json
import zipfile

import shapefile

NAMES = ["Hill", "Lake", "Port", "<b>Dune</b>"]
SHEET = (
    "district,population,mcv1\n"
    "Hill,9000000,0.55\nLake,8000000,0.9\nPort,10000000,0.95\n<b>Dune</b>,8000000,0.7\n"
)
FRENCH_SHEET = SHEET.replace("district,population,mcv1", "Aire,Effectif,Taux 1")
LINE_LIST = "name,district,date,disease\n" + "".join(
    f"Patient {number} Secret,Hill,2024-0{1 + number % 9}-15,measles\n" for number in range(30)
)


def square(index):
    west, south = index % 2 - 1, index // 2 + 7
    return [
        [west, south],
        [west, south + 1],
        [west + 1, south + 1],
        [west + 1, south],
        [west, south],
    ]


def geojson(names=NAMES):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [square(index)]},
        }
        for index, name in enumerate(names)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def shapefile_parts():
    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts) as writer:
        writer.field("name", "C")
        for index, name in enumerate(NAMES):
            writer.poly([square(index)])
            writer.record(name)
    return {f"map.{suffix}": part.getvalue() for suffix, part in parts.items()}


def zipped(files, method=zipfile.ZIP_DEFLATED, stated_size=None):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
            if stated_size:
                archive.getinfo(name).file_size = stated_size
    return content.getvalue()


def campaigns(*rows):
    return {"campaigns.csv": "\n".join(["place,date,ages,coverage,vaccine", *rows])}
