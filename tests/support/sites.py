"""Small site folders, written from text."""

import pytest

from limphome.site.reader import SiteError, load_site

# A degree of latitude is 111.195 km, so A to B to C is 1.112 km and 1.112 km, due north.
NODES = "node_id,x_coord,y_coord\nA,10.005,50.005\nB,10.005,50.015\nC,10.005,50.025\n"
LINKS = "link_id,from_node_id,to_node_id,directed,length,free_speed\n"
LINKS += "AB,A,B,false,1.112,50\nBC,B,C,false,1.112,50\n"
WORKSHOPS = "workshop_id,node_id,repair_h,breakdown_repair_h\nW,A,2,4\n"
SETTINGS = 'name = "Small"\ntime_zone = "Europe/Berlin"\n'
M_PER_DEGREE = 111_195


def write_site(folder, **files):
    """`link="…"` is link.csv and `site="…"` is site.toml, as text or bytes; None leaves a file out."""
    folder.mkdir(exist_ok=True)
    for name, content in (
        {"node": NODES, "link": LINKS, "workshops": WORKSHOPS, "site": SETTINGS} | files
    ).items():
        path = folder / f"{name}.{'toml' if name == 'site' else 'csv'}"
        path.unlink(missing_ok=True)
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def small_site(folder, **files):
    return load_site(write_site(folder, **files))


def problems_of(folder, **files):
    with pytest.raises(SiteError) as refusal:
        small_site(folder, **files)
    return list(refusal.value.problems)


def only_problem(folder, **files):
    (problem,) = problems_of(folder, **files)
    return problem


def link_table(*rows, columns=""):
    """link.csv with one link from A to B for each of `rows`, which fill `free_speed` and `columns`."""
    lines = [f"{number},A,B,1.112,{row}\n" for number, row in enumerate(rows)]
    return f"link_id,from_node_id,to_node_id,length,free_speed{',' * bool(columns)}{columns}\n" + "".join(
        lines
    )


def warned(site, text):
    return any(text in warning for warning in site.warnings)
