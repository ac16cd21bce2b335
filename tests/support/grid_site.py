"""A site of any size: a jittered grid with three classes of road, daily traffic and 12 workshops.

Every link has a name and a four-point geometry, as on an imported map.
"""

import numpy as np

STEP_DEG = 0.003
ROADS = {"motorway": (85, 2, 2600), "primary": (60, 1, 900), "residential": (30, 1, 100)}
SHARES_OF_THE_PEAK = {"03:00": 0.1, "08:00": 1, "12:00": 0.7, "17:00": 1, "22:00": 0.3}


def write_site(folder, link_count):
    side, rng = round((link_count / 4) ** 0.5) + 1, np.random.default_rng(1)
    grid = np.indices((side, side)).reshape(2, -1).T + rng.uniform(-0.2, 0.2, (side**2, 2))
    xy = (grid * STEP_DEG + (9, 48)).tolist()
    with (folder / "node.csv").open("w") as file:
        file.write("node_id,x_coord,y_coord\n")
        file.writelines(f"{10**9 + node},{x:.7f},{y:.7f}\n" for node, (x, y) in enumerate(xy))
    with (folder / "link.csv").open("w") as file:
        file.write("link_id,from_node_id,to_node_id,length,free_speed,facility_type,lanes,name,geometry\n")
        for node in range(side**2):
            column, row = divmod(node, side)
            if row < side - 1:
                file.writelines(_both_ways(xy, node, node + 1, column, "Avenue"))
            if column < side - 1:
                file.writelines(_both_ways(xy, node, node + side, row, "Street"))
    workshops = (f"W{number},{10**9 + node},2,4\n" for number, node in enumerate(rng.choice(side**2, 12)))
    (folder / "workshops.csv").write_text(
        "workshop_id,node_id,repair_h,breakdown_repair_h\n" + "".join(workshops)
    )
    flows = (
        f"{road},{time},{share * peak:.0f}\n"
        for road, (_, _, peak) in ROADS.items()
        for time, share in SHARES_OF_THE_PEAK.items()
    )
    (folder / "traffic.csv").write_text("facility_type,time,flow\n" + "".join(flows))
    (folder / "site.toml").write_text('name = "Grid"\ntime_zone = "Europe/Berlin"\n')


def _both_ways(xy, a, b, line, name):
    road = "motorway" if line % 64 == 32 else "primary" if line % 8 == 0 else "residential"
    (speed_kmh, lanes, _), (x, y), (u, v) = ROADS[road], xy[a], xy[b]
    points = [f"{x + (u - x) * t:.7f} {y + (v - y) * t + t * (1 - t) / 5e3:.7f}" for t in (0, 0.3, 0.7, 1)]
    km = ((u - x) ** 2 * 0.44 + (v - y) ** 2) ** 0.5 * 112
    for start, end, shape in ((a, b, points), (b, a, points[::-1])):
        cells = (
            f"{start}-{end},{10**9 + start},{10**9 + end},{km:.4f},{speed_kmh},{road},{lanes},{name} {line}"
        )
        yield f'{cells},"LINESTRING ({", ".join(shape)})"\n'
