import shapely

from nhlp_geo.outputs.maps.print.labels import LabelPlacer


def test_a_leader_never_passes_under_another_site():
    placer = LabelPlacer(390, 300)
    own = placer.symbol(178, 91, 24)
    neighbours = [(152, 87), (190, 66), (203, 98), (170, 125), (194, 132)]
    others = [placer.symbol(x, y, 20) for x, y in neighbours]
    (leader,), _ = placer.site_name(own, "Aubervilliers", 10)
    line = shapely.LineString(leader.points)
    assert min(line.distance(shapely.Point(box.x, box.y)) for box in others) >= 10
