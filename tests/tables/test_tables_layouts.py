"""What the columns of a file mean, and the message when that is in doubt or a cell is bad."""

import gzip
import re
import subprocess
import sys

import pytest

from sparsewlcp.tables import read_amounts, read_valuations

HEADER = "buyer,good,value\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def case(content, expected, **options):
    return pytest.param(content, expected, options, id=ascii(content[:40]))


# Each expects "buyers / goods / the matrix, row by row".
READABLE = [
    case("userId,movieId,rating,timestamp\n1,31,2.5,1260759144\n7,31,3,1260759179", "1 7/31/2.5 3"),
    case("1\t31\t2\t881250949\n7\t31\t3\t891717742", "1 7/31/2 3"),
    case("a,x,1\nb,y,2", "a b/x y/1 0 0 2"),
    case("a,x,1", "a/x/1"),
    case("1,10,5\n2,20,3", "1 2/10 20/5 0 0 3"),
    case("a,101,5\nb,102,3", "a b/101 102/5 0 0 3"),
    case("a,1,5\nb,1,3\na,2,4", "a b/1 2/5 4 3 0"),
    case("user,item,5\nb,item,3", "user b/item/5 3", header=False),
    case("agent,item,5\nagent,x,3", "agent/item x/5 3"),
    case("  a   x  1\n  b \t x  2", "a b/x/1 2"),
    case("My ratings today\nuser item rating\na x 1\nb x 2", "a b/x/1 2"),
    case("VALUE,Good,buyer\n1,x,a\n2,x,b", "a b/x/1 2"),
    case("person,fruit,score\na,x,1\nb,x,2", "a b/x/1 2"),
    case("who,what,liking\na,x,1\nb,x,2", "a b/x/1 2"),
    case("liking,who,what\n1,a,x\n2,b,x", "a b/x/1 2"),
    case(",who,what,liking\n0,a,x,1\n1,b,x,2", "a b/x/1 2"),
    case("i,j,v\n1,1,5\n1,2,6\n2,1,7\n2,2,8", "1 2/1 2/5 6 7 8"),
    case("user,item,rating,genres\n1,7,4,A|B\n2,7,3,A|C", "1 2/7/4 3"),
    case("p,q,r,s\n1,x,a,5\n2,x,b,6", "a b/x/5 6", columns=["R", 2, "4"]),
    case("1,x,a,5\n2,x,b,6", "a b/x/5 6", columns="3,2,4"),
    case("name,x,y\na,1,2\nb,3,4", "a b/x y/1 2 3 4"),
    case("buyer,book,pen\na,1,2\nb,3,4", "a b/book pen/1 2 3 4"),
    case("movie,user,rating,time\n7,1,4,99\n7,2,3,99", "1 2/7/4 3"),
    case("team,x,y\na,1,2\nb,3,4", "a b/x y/1 2 3 4"),
    case("buyer,x\na,1\nb,3", "a b/x/1 3"),
    case("buyer,1,2\n1,1,2\n2,3,4", "1 2/1 2/1 2 3 4"),
    case(",1,2\na,1,2\nb,3,4", "a b/1 2/1 2 3 4"),
    case("team,101,102\na,1,2\nb,3,4", "a b/101 102/1 2 3 4"),
    case("team,1,2\na,0.5,2\nb,3,4", "a b/1 2/0.5 2 3 4"),
    case("team,1,2,3\na,5,2,1\nb,3,4,1", "a b/1 2 3/5 2 1 3 4 1"),
    case("x,y,buyer\n1,2,a\n3,4,b", "a b/x y/1 2 3 4"),
    case('"x" "y"\n"a" 1 2\n"b" 3 4', "a b/x y/1 2 3 4"),
    case("x y\na 1,5 2,5\nb 3,5 4,5", "a b/x y/1.5 2.5 3.5 4.5"),
    case(",x,y,z\na,,,\nb,1\nc,,2", "a b c/x y z/0 0 0 1 0 0 0 2 0"),
    case("buyer,x,y\na,,\nb,1,2", "a b/x y/0 0 1 2"),
    case("a,1,2\nb,3,4", "a b/1 2/1 2 3 4", layout="wide", header=False),
    case(HEADER + "a,x,1.234", "a/x/1.234"),
    case("a\tx\t1.234", "a/x/1.234"),
    case("a;x;1.234", "a/x/1234", decimal=","),
    case("a;x;1,234\nb;x;0,5", "a b/x/1.234 0.5"),
    case(HEADER + "é,x,1\ne\u0301,y,2", "é/x y/1 2"),
    case(HEADER + "a,x,1\na,x,1", "a/x/2", duplicates="sum"),
    case(HEADER + "a,y,3\na,x,1\nb,y,2\na,y,0", "a b/y x/0 1 2 0", duplicates="last"),
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("content", "expected", "options"), READABLE)
def test_readable(saved, content, expected, options):
    table = read_valuations(saved(content), **options)
    values = [f"{value:g}" for value in table.values.toarray().ravel()]
    assert "/".join(map(" ".join, (table.buyers, table.goods, values))) == expected


REFUSED = [
    case("", "is empty"),
    case(" \n,,\n", "is empty"),
    case(HEADER, "no rows below"),
    case(bytes(range(256)), "binary"),
    case(b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
    case(b"PK\x03\x04junk", "damaged zip"),
    case(gzip.compress(HEADER.encode(), mtime=0)[:-5], "truncated"),
    case((HEADER + "Иван,чай,1").encode("cp1251"), "line 2: the text is not UTF-8"),
    case((HEADER + "Michał,masło,1").encode("cp1250"), "encoding='cp1250'"),
    case((HEADER + "é,é,1\n").encode() + b"\xe9,x,1", "line 3: byte 0xe9"),
    case("a\nb\n", "only one column"),
    case("good,value\nx,1", "needs buyer, good and value"),
    case("name,x,y\na,1,2\nb,2,4\na,3,3", "set layout='long'"),
    case("user,item,timestamp\n1,7,881250949", "needs buyer, good and value"),
    case("name,x,y\na,$3,€1", "line 2, column 3: '€1' is not in the unit of '$3'"),
    case("name,x,y\na,30%,0.7", "'0.7' is not in the unit of '30%'"),
    case("name,x,y,z\na,yes,no,no\nb,no,yes,no", "set words={'yes': ..., 'no': ...}"),
    case(
        "name,x,y\n" + "".join(f"u{k},{k % 7 + 2},\n" for k in range(2000)) + "z,1,TRUE", "'TRUE'"
    ),
    case("user,item,rating,score\na,x,1,2", "set columns=['user', 'item', 'rating']"),
    case("buyer,x,Supply,y\na,1,2,3", "'Supply' does not look like"),
    case(",x,,y\na,1,2,3", "line 2, column 3: the good of this value is missing"),
    case("buyer x y\na 1 2\nb 3\nc 1 2", "line 3: too few cells"),
    case("a;x;1.234", "line 1, column 3: '1.234' is ambiguous"),
    case("a\tx\t950\nb\tx\t1.200", "set decimal='.', or decimal=','"),
    case('a,x,"1,234"', "set decimal='.', or decimal=','"),
    case("a;x;1,5\nb;x;2,5\nc;x;1.5", "line 3, column 3: '1.5' does not have the decimal mark"),
    case(HEADER + "a,x,1,5\nb,x,2,5", "line 2: more than the 3 cells"),
    case("a,x,1\nb,x,2,5\nc,x,2,5", "line 2: more than the 3 cells"),
    case(HEADER + "a,x,1\n" * 2000 + "b,x,2,,,5", "line 2002: more than the 3 cells"),
    case("T\n\n" + HEADER + '"a\nb",x,1\n\nc,x,oops', "line 7, column 3: 'oops'"),
    case("a,x,oops\nb,x,1", "line 1, column 3: 'oops'"),
    case("a,x,#N/A\nb,y,1", "line 1, column 3: '#N/A'"),
    case("a,x\nb,y,1\nc,y,1", "there are only"),
    case("name,x,y\na,no,2\nb,no,3\nc,1,2", "line 2, column 2: 'no'"),
    *(
        case(HEADER + "a,x,1\n" * 2000 + f"b,x,{cell}", f"line 2002, column 3: '{cell}'")
        for cell in ("0x10", "1_0", "True")
    ),
    *(case(HEADER + f"a,x,1\nb,x,{cell}", "is not a finite number") for cell in ("inf", "1e999")),
    case(HEADER + "a,x,1\n,x,2", "line 3, column 3: the buyer of this value is missing"),
    case(HEADER + 'a,x,1\nb,"y,2\nc,z,3', "line 3: a quote is opened"),
    case(HEADER + 'a,"x,1\nb,"y,2', "line 2: an open quote"),
    case(
        HEADER + "a,x,1\n\nb,x,1\na,x,2",
        "'x' at 1.0 (line 2, column 3) and at 2.0 (line 5, column 3)",
    ),
    case(",x,x\na,1,2", "(line 2, column 2) and at 2.0 (line 2, column 3)"),
    case(HEADER + "a,x,1e308\na,x,1e308", "overflows", duplicates="sum"),
    case(HEADER + "a,x,1", "no column 'price'", columns=["buyer", "good", "price"]),
    case(HEADER + "a,x,1", "no workbook", sheet="one"),
]


@pytest.mark.parametrize(("content", "expected", "options"), REFUSED)
def test_refused(saved, content, expected, options):
    with pytest.raises(ValueError, match=f"table.csv.*{re.escape(expected)}"):
        read_valuations(saved(content), **options)


@pytest.mark.parametrize("option", ["layout", "columns", "decimal", "encoding", "duplicates"])
def test_a_bad_option_is_named(saved, option):
    with pytest.raises(ValueError, match=f"^{option} "):
        read_valuations(saved(HEADER + "a,x,1"), **{option: "nonsense"})


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(ValueError, match="is a directory"):
        read_valuations(tmp_path)
    with pytest.raises(FileNotFoundError):
        read_valuations(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    "content",
    [
        "7,2\n007,1",
        "2,7\n1,007",
        "who,money\n7,2\n007,1",
        "Budget (EUR),id\n2,7\n1,007",
        "buyer,budget,spent\n007,1,5\n7,2,6",
        ",0\n007,1\n7,2",
    ],
)
def test_budgets_are_matched_by_label(saved, content):
    assert read_amounts(saved(content), ["007", "7"], "budget").tolist() == [1, 2]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x,1", "no supply for good 'y'"),
        ("x,1\nz,2", "line 2, column 2: good 'z' is not in the valuations"),
        ("x,1\ny,2\n\nx,1", "line 1, column 2: the supply of good 'x' is given twice"),
        ("x,1\ny,-2", "line 2, column 2: the supply of good 'y' is negative"),
        ("x,lots\ny,2", "line 1, column 2: 'lots'"),
        ("x,1,2\ny,3,4", "which column holds the supply"),
    ],
)
def test_bad_supplies(saved, content, expected):
    with pytest.raises(ValueError, match=expected):
        read_amounts(saved(content), ["x", "y"], "supply")


def test_pandas_is_imported_only_when_used():
    code = "import sys, sparsewlcp.tables; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
