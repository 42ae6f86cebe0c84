"""Small networks and places, drawn in metres east and north of a spot near Paris."""

import json

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely
from pyproj import CRS, Transformer

# True to scale within a millimetre in 10 km of its origin.
LOCAL = CRS("+proj=aeqd +lon_0=2.3 +lat_0=48.8 +ellps=WGS84")
_TO_DEGREES = Transformer.from_crs(LOCAL, 4326, always_xy=True)


def places(**positions):
    points = shapely.points(list(positions.values()))
    return gpd.GeoDataFrame({"id": list(positions)}, geometry=points, crs=LOCAL)


def graph(nodes, edges):
    """Make a directed graph. An edge is "AB" if one-way or "A-B", alone or with its data."""
    made = nx.MultiDiGraph(crs=LOCAL)
    made.add_nodes_from((name, {"x": x, "y": y}) for name, (x, y) in nodes.items())
    for edge in edges:
        ends, data = (edge, {}) if isinstance(edge, str) else edge
        made.add_edge(ends[0], ends[-1], **data)
        if "-" in ends:
            made.add_edge(ends[-1], ends[0], **data)
    return made


def street(**data):
    """Return a two-way street that runs 10 km east."""
    return graph({"A": (0, 0), "B": (10_000, 0)}, [("A-B", data)])


def layer(lines, **columns):
    shapes = [shapely.LineString(line) for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=LOCAL)


def osm_elements(nodes, ways):
    """List nodes, by id, and ways, as (node ids, tags), the way Overpass does."""
    elements = []
    for node, position in nodes.items():
        lon, lat = _TO_DEGREES.transform(*position)
        elements.append({"type": "node", "id": node, "lon": round(lon, 7), "lat": round(lat, 7)})
    for way, (members, tags) in enumerate(ways, 1):
        elements.append({"type": "way", "id": way, "nodes": list(members), "tags": tags})
    return elements


def overpass_json(elements, **others):
    return json.dumps({"version": 0.6, "elements": elements, **others}).encode()


def osm_xml(elements, tail=""):
    rows = []
    for item in elements:
        if item["type"] == "node":
            rows.append(f'<node id="{item["id"]}" lat="{item["lat"]}" lon="{item["lon"]}"/>')
        else:
            rows.append(f'<way id="{item["id"]}">')
            rows += [f'<nd ref="{node}"/>' for node in item["nodes"]]
            rows += [f'<tag k="{key}" v="{value}"/>' for key, value in item["tags"].items()]
            rows.append("</way>")
    return "\n".join(
        ['<?xml version="1.0"?>', '<osm version="0.6">', *rows, tail, "</osm>"]
    ).encode()


def at_nodes(network, nodes):
    xy = [(float(network.nodes[node]["x"]), float(network.nodes[node]["y"])) for node in nodes]
    return gpd.GeoDataFrame({"id": nodes}, geometry=shapely.points(xy), crs=network.graph["crs"])


def networkx_matrix(network, sources, targets, weight="length"):
    trees = (nx.single_source_dijkstra_path_length(network, s, weight=weight) for s in sources)
    return np.array([[tree[target] for target in targets] for tree in trees])


def random_graph(rng, size):
    """Return a directed graph with loops, parallel edges, ties, dead ends and islands.

    Its junctions lie on a ring of 300 m, so that no edge passes over one and no leg is long.
    """
    angles = 2 * np.pi * rng.permutation(size) / size
    made = graph(dict(enumerate(300 * np.column_stack([np.cos(angles), np.sin(angles)]))), [])
    one_way, whole_numbers = rng.choice([0, 0.3, 1]), rng.random() < 0.5
    core = size - size // 5
    pairs = [(i, (i + 1) % core) for i in range(core)]
    pairs += rng.integers(size, size=(rng.integers(2 * size), 2)).tolist()
    for u, v in pairs:
        data = {"length": 100 * rng.integers(4) if whole_numbers else rng.uniform(1, 300)}
        data["length"] += 50.0 * (max(u, v) < core and abs(u - v) == 1)
        made.add_edge(u, v, **data)
        if rng.random() >= one_way:
            made.add_edge(v, u, **data)
    main = next(part for part in nx.strongly_connected_components(made) if 0 in part)
    for u, v, data in made.edges(data=True):
        if u not in main or v not in main:
            data["length"] = 0.01
    return made, sorted(main)
