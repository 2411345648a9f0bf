import numpy as np
import pytest
import shapely

from pymc_msctcrw.maps.coast import graticule, land_and_lakes, surroundings
from pymc_msctcrw.tracks.projection import centred_on, project

PLACES = {  # longitude, latitude, and whether it is land
    "date line": [(179.5, 67, True), (-179.5, 67.5, True), (-165, 65.2, True), (180, 62, False)],
    "Greenwich": [(-0.5, 52, True), (0.5, 52, True), (2.5, 54, False)],
    "north pole": [(0, 90, False), (-40, 80, True), (140, 82, False)],
    "south pole": [(10, -89.5, True), (179, -87, True), (-100, -80, True), (180, -72, False)],
    "a lake": [(-87.5, 47.6, False), (-89, 45.5, True)],
}


@pytest.mark.parametrize("places", PLACES.values(), ids=PLACES)
def test_land_is_where_it_is(places):
    lon, lat, expected = np.transpose(places)
    crs = centred_on(lon, lat)
    around, found = (
        surroundings(crs, xy := np.transpose(project(crs, lon, lat))),
        np.zeros(len(lon)),
    )
    for is_land, polygons in land_and_lakes(around):
        found[shapely.contains_xy(shapely.union_all(polygons), *xy.T)] = is_land
    assert found.tolist() == expected.tolist()
    assert len(graticule(around)) > 5
