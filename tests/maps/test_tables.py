"""Lists of coordinates as spreadsheets, programs and people write them."""

import pytest
import shapely

from hjframe_geometry import HJError
from hjframe_maps.reading import read_domain

VERTICES = [(0.5, -1), (1200.25, 0), (1300, 30.5), (0, 20)]
FIELD = shapely.Polygon(VERTICES)
SQUARE, HOLE = "0 0\n9 0\n9 9\n0 9\n", "2 2\n2 4\n4 4\n4 2\n"


def rows(template):
    return "".join(template.format(x=x, y=y, k=k) + "\n" for k, (x, y) in enumerate(VERTICES))


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, **options):
        (tmp_path / "outline.csv").write_text(text, encoding="utf-8")
        return read_domain(tmp_path / "outline.csv", **options)

    return save_and_read


DIALECTS = {
    "open": rows("{x},{y}"),
    "closed": rows("{x}, {y}") + "0.5, -1\n",
    "title": "Field 7, surveyed 2021\n\nX (m),Y (m)\nm,m\n" + rows("{x},{y},"),
    "semicolons": "sep=;\nx;y\n" + rows("{x};{y}").replace(".", ","),
    "tabs": rows("{x}\t{y}").replace(".", ","),
    "spaces and commas": rows("  {x}   {y}").replace(".", ","),
    "quoted": rows('"{x}","{y}"').replace(".", ","),
    "thousands": rows("{x:,};{y}").translate(str.maketrans(".,", ",.")),
    "fortran": rows("{x:.8E} {y:.8E}").replace("E", "D") + "END\n",
    "z": rows("{x} {y} {k}.5"),
    "latitude first": "id,name,Lat,Lon\n" + rows('{k},"Post\nnorth, 2",{y},{x}') + "Total,,49.5,2500.75\n",
    "comment header": "# y x\n" + rows("{y} {x}  # post {k}"),
    "names like comments": "name,x,y\n# old,5,5\n#3,0.5,-1\n>5 m,1200.25,0\nPier #4,1300,30.5\nPier 2 #4,0,20\n",
    "GBIF": "decimalLatitude,decimalLongitude\n" + rows("{y},{x}"),
    "UTM": "UTM_N,UTM_E\n" + rows("{y},{x}"),
    "Surfer": "5,1\n" + rows("{x},{y}") + "0.5,-1\n",
    "index column": ",x,y\n" + rows("{k},{x},{y}"),
    "tuples": rows("({x}, {y}),").replace("-", "\u2212"),
    "double spaced": rows("{x},{y}\n,"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_polygon(dialect, read):
    assert read(DIALECTS[dialect]).equals(FIELD)


@pytest.mark.parametrize(
    "text",
    [
        "NACA 0012\n1 0\n.5 .06\n0 0\n.5 -.06\n1 0\n",
        "2412 AIRFOIL, 12 %\n 3. 3.\n\n0 0\n.5 .06\n1 0\n\n0 0\n.5 -.06\n1 0\n",
        "S 1223\n5\n1 0\n.5 .06\n0 0\n0 0\n.5 -.06\n",
        "Main\n-2 3 -2.5 3\n1 0\n.5 .06\n0 0\n.5 -.06\n999.0 999.0\n",
    ],
    ids=["Selig", "Lednicer", "counted", "MSES"],
)
def test_airfoil_layouts(text, read):
    assert read(text).equals(shapely.Polygon([(1, 0), (0.5, 0.06), (0, 0), (0.5, -0.06)]))


@pytest.mark.parametrize(
    "text",
    [
        f"{SQUARE}0 0\n{HOLE}2 2\n",
        f"{HOLE}2 2\n2 2\n\n{SQUARE}",
        "x y ring\n" + SQUARE.replace("\n", " a\n") + HOLE.replace("\n", " b\n"),
        f"{SQUARE}0 0\n{SQUARE}0 0\n{HOLE}",
        f"{SQUARE}\n4 2\n4 4\n2 4\n2 2\n",
    ],
    ids=["closed", "hole first", "labelled", "repeated", "blank line"],
)
def test_a_ring_within_a_ring_is_a_hole(text, read):
    assert read(text).equals(shapely.box(0, 0, 9, 9) - shapely.box(2, 2, 4, 4))


def test_a_header_that_is_not_understood_is_named(read):
    with pytest.warns(UserWarning, match="Breite.*took x first"):
        assert read("Breite,Länge\n" + rows("{x},{y}")).equals(FIELD)


@pytest.mark.parametrize("delimiter", "; ")
def test_decimal_commas_in_every_number(delimiter, read):
    assert read("Plot 12, north\n" + "0,5_0,5\n1,5_0,5\n1,5_1,5\n".replace("_", delimiter)).area == 0.5


def test_an_island_within_a_hole_is_kept(read):
    assert read(f"{SQUARE}0 0\n{HOLE}2 2\n2.5 2.5\n3.5 2.5\n3 3.5\n").area == 81 - 4 + 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{x},{y}").replace("1300", "13OO"), "Line 3, '13OO"),
        (rows("{x},{y}").replace("0.5,", "#DIV/0!,", 1), "Line 1.*not a pair of numbers"),
        (rows("{x},{y}").replace("0.5,", "about 0.5,", 1), "Line 1.*not a pair of numbers"),
        (rows("{x} {y}").replace("0.5 ", "NaN ", 1), "Line 1.*not a pair of numbers"),
        (rows("{x},{y}") + "7\n", "Line 5.*not a pair"),
        (rows("{x};{y}").replace("30.5", "30,5"), "one decimal mark"),
        ("0;0\n1.200;0\n900;500\n", "decimals or thousands"),
        ("0,5,1,5\n4,5,1,5\n4,5,3,5\n", "decimal commas"),
        ("0,1\n4,5,1\n4,3\n", "decimal comma"),
        (rows("{k},{x},{y}"), "x, y and z, or a number for the row"),
        ("0 0\n1e999 0\n1 1\n", "too large"),
        ("0 0\n1 1\n", "only 2 point"),
        ("0 0\n1 1\n0 0\n", "only 2 point"),
        ("0 0\n2 0\n3 1\n\n2 2\n0 2\n-1 1\n", "gap before line 5"),
        (f"{SQUARE}0 0\n8 1\n10 1\n10 2\n", r"Two rings cross at \(9, "),
        ("0 0\n2 2\n2 0\n0 2\n", r"self-intersection at \(1, 1\)"),
        ("Dear reader,\nthere is no outline here.\n", "no line of it is a pair"),
    ],
)
def test_ambiguous_and_damaged_tables_are_refused(text, message, read):
    with pytest.raises(HJError, match=message):
        read(text)
