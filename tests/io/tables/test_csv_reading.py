import pytest

import fireopt
from support import case, case_data
from support.tables import ENGINES, ENGINES_DATA, folder_of, refusal, warned

SAME = {
    "title and empty rows": {
        "fires": "Fires, June 2010\n\n,\nname,spread_speed\n\nNorth,1.5\n,\nSouth,2\n\n"
    },
    "case and spaces": {"fires": " Spread Speed , NAME\r\n1.5 ,\u00a0North\r\n2,South \r\n"},
    "semicolons": {"travel_time": "Times, in hours, by road\ndepot;North;South\nTown;0,5;1,25\nHill;2;3\n"},
    "declared delimiter": {"depots": "sep=|\nname|engines\nTown|6\nHill|4\n"},
    "tabs in UTF-16": {"depots": "name\tengines\nTown\t6\nHill\t4\n".encode("utf-16")},
    "UTF-16 without a mark": {"depots": ENGINES["depots"].encode("utf-16-be")},
    "byte-order mark": {"settings": ENGINES["settings"].encode("utf-8-sig")},
    "quoted decimal commas": {"fires": 'name,spread_speed\nNorth,"1,5"\nSouth,2\n'},
    "Persian digits": {"fires": "name,spread_speed\nNorth,۱٫۵\nSouth,۲\n"},
    "row numbers from R": {"depots": '"","name","engines"\n"1","Town",6\n"2","Hill",4.0\n'},
    "remarks": {"depots": "name,# phone,engines,Notes\nTown,112,6,new\nHill,,4,\n,,,checked\n"},
    "another order": {"travel_time": "depot,SOUTH,north\nHill,3,2\nTown,1.25,0.5\n"},
    "blank corner": {"travel_time": "Hours\n,North,South\nTown,0.5,1.25\nHill,2,3\n"},
    "transposed": {"travel_time": "call,Town,Hill\nNorth,0.5,2\nSouth,1.25,3\n"},
    "long": {"travel_time": "time,fire,depot\n3,South,Hill\n2,North,Hill\n1.25,South,Town\n.5,North,Town\n"},
    "from and to": {
        "travel_time": "From,To,Value\nTown,North,5e-1\nTown,South,1.25\nHill,North,2\nHill,South,3"
    },
    "sheet's name": {"travel_time": None, "Travel Time": ENGINES["travel_time"]},
}


@pytest.mark.parametrize("changes", SAME.values(), ids=SAME)
def test_files_as_people_save_them_give_the_same_instance(tmp_path, changes):
    assert warned(folder_of(tmp_path, **changes)) == (fireopt.load(ENGINES_DATA), [])


WIDE, LONG = "depot,North,South\n", "depot,fire,value\nTown,North,1\nTown,South,1\nHill,North,1\n"
REFUSED = [
    ("fires", "name,spread_sped\nNorth,1\n", "row 1, column B: unknown column 'spread_sped'; did you mean"),
    ("fires", "name,Name,spread_speed\nA,B,1\n", "row 1, column B: the column 'Name' appears twice"),
    (
        "fires",
        "name,spread_speed\nNorth,1\nNorth,2\n",
        "row 3, column A ('name'): the name 'North' is in row 2",
    ),
    (
        "fires",
        "name,spread_speed\nNorth,1\n\nSouth,-2\n",
        "row 4, column B ('spread_speed'): 'South', spread",
    ),
    (
        "fires",
        "name,spread_speed\nNorth,1,5\nSouth,2\n",
        "row 2, column C: '5' is in a column without a heading",
    ),
    ("fires", "name,spread_speed,slope\nNorth,1,5,\nSouth,2,\n", "row 2: has more cells than the header"),
    ("fires", "name,spread_speed\nNorth,10%\nSouth,2\n", "row 2, column B ('spread_speed'): must be a plain"),
    ("fires", "name,spread_speed\n#REF!,1\nSouth,2\n", "row 2, column A ('name'): holds the error #REF!"),
    ("fires", 'name,spread_speed\n"North,1\nSouth,2\n', "row 2: a double quote is not closed"),
    ("fires", "name,spread_speed\n", "has no rows below its header"),
    ("depots", "name\nTown\nHill\n", "row 1: the column 'engines' is missing"),
    ("depots", "name,engines\nTown,6\nHill,\n", "row 3, column B ('engines'): 'Hill', engines: is missing"),
    (
        "depots",
        "name,engines\nTown,6.5\nHill,1\n",
        "row 2, column B ('engines'): 'Town', engines: must be a whole",
    ),
    ("depots", "Hill,4\nname,engines\nTown,6\n", "row 1: looks like data, but the header is in row 2"),
    ("depots", "", "is empty"),
    ("settings", "setting,value\nproblem,engine\n", "row 2, column B ('value'): unknown problem 'engine'"),
    (
        "settings",
        "setting,value\nproblem,engines\nfighting_speed,0\n",
        "row 3, column B ('value'): fighting_",
    ),
    ("settings", ENGINES["settings"] + "spread_facter,2\n", "row 4, column A ('setting'): unknown setting"),
    ("settings", ENGINES["settings"] + "Fighting speed,2\n", "'Fighting speed' is in row 3 too"),
    ("settings", ENGINES["settings"] + "version,2\n", "unknown version 2"),
    ("travel_time", WIDE + "Town,1,\nHill,2,3\n", "row 2, column C ('South'): is empty"),
    (
        "travel_time",
        WIDE + "Town,1,1_0\nHill,2,3\n",
        "row 2, column C ('South'): must be a number, got '1_0'",
    ),
    ("travel_time", WIDE + "Town,1,1\nHill,-2,3\n", "row 3, column B ('North'): must be from 0"),
    ("travel_time", WIDE + "Town,1,1\nHil,2,3\n", "row 3, column A ('depot'): unknown depot 'Hil'; did you"),
    ("travel_time", WIDE + "Town,1,1\n", "no row for depot 'Hill'"),
    ("travel_time", "depot,North\nTown,1\nHill,2\n", "row 1: no column for fire 'South'"),
    ("travel_time", "depot,North,South,north\nTown,1,1,1\n", "column D: the column 'north' appears twice"),
    ("travel_time", "depot,North,Soutt\nTown,1,1\n", "row 1, column C: unknown fire 'Soutt'; did you mean"),
    ("travel_time", "0.5,1.25\n2,3\n", "the header must be (depot, then one column for each 'fire') or"),
    ("travel_time", "km,a,b\n1,Ville,Nord\n", "row 1: no column is known to hold the 'depot'"),
    ("travel_time", LONG, "no row for depot 'Hill', fire 'South'"),
    ("travel_time", LONG + "Town,South,2\n", "row 5: depot 'Town', fire 'South' is in row 3 too"),
]


@pytest.mark.parametrize(("sheet", "text", "message"), REFUSED)
def test_a_mistake_is_refused_with_its_place(tmp_path, sheet, text, message):
    found = refusal(folder_of(tmp_path, **{sheet: text}))
    assert f"{sheet}.csv" in found
    assert message in found


def test_a_missing_or_misspelt_sheet_is_refused_and_another_is_mentioned(tmp_path):
    assert "depots.csv is missing" in refusal(folder_of(tmp_path, depots=None))
    assert "unknown depot.csv; did you mean depots.csv?" in refusal(
        folder_of(tmp_path, depots=None, depot="x")
    )
    assert warned(folder_of(tmp_path, notes="x"))[1] == ["not read: depot.csv"]


def test_a_square_matrix_with_shared_names_must_say_what_its_rows_are(tmp_path):
    depots = "name,engines\nNorth,6\nSouth,4\n"
    grid = ",North,South\nNorth,0,1\nSouth,2,0\n"
    assert "say what the rows are" in refusal(folder_of(tmp_path, depots=depots, travel_time=grid))
    for corner, expected in [("depot", 1), ("fire", 2), ("fire \\ depot", 2), ("from/to", 1)]:
        folder = folder_of(tmp_path, depots=depots, travel_time=corner + grid)
        assert fireopt.load(folder).travel_time[0, 1] == expected


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        ("1,234;2,5", None, 1.234),
        ("1,234;2.5", None, 1234),
        ("1.234;2,5", None, 1234),
        ("1.234;0.125", None, 1.234),
        ("1.234,5;2", None, 1234.5),
        ("1\u202f234,5;2", None, 1234.5),
        ("1,234;2", ",", 1.234),
        ("1,234;2", ".", 1234),
    ],
)
def test_the_decimal_mark_comes_from_the_other_numbers_or_the_option(tmp_path, cells, decimal, expected):
    folder = folder_of(tmp_path, travel_time=f"depot;North;South\nTown;{cells}\nHill;2;3\n")
    assert fireopt.load(folder, decimal=decimal).travel_time[0, 0] == expected


@pytest.mark.parametrize(
    "rows", ["Town;1,234;2\nHill;2;3", "Town;1.234;2\nHill;2;3", "Town;1,234;2,5\nHill;2.5;3"]
)
def test_an_ambiguous_number_is_refused(tmp_path, rows):
    found = refusal(folder_of(tmp_path, travel_time=f"depot;North;South\n{rows}\n"))
    assert "travel_time.csv, row 2, column B ('North'): in '1" in found
    assert "decimals or thousands" in found


def test_the_setting_decimal_settles_what_a_sheet_leaves_open(tmp_path):
    depots = "name;engines\nTown;1.000\nHill;4\n"
    assert "the setting `decimal`" in refusal(folder_of(tmp_path, depots=depots))
    folder = folder_of(tmp_path, depots=depots, settings=ENGINES["settings"] + "decimal,comma\n")
    (folder / "travel_time.csv").write_text(WIDE + "Town,1.234,2\nHill,2,3\n")
    instance = fireopt.load(folder)
    assert (instance.depots[0].engines, instance.travel_time[0, 0]) == (1000, 1.234)


@pytest.mark.parametrize(
    ("rows", "first"),
    [("1.234,2\nHill,2,3", 1.234), ("1.250,2.000\nHill,2.125,3.000", 1.25), ("1.250,2\nHill,2,3", None)],
)
def test_three_decimals_are_taken_only_as_a_program_writes_them(tmp_path, rows, first):
    folder = folder_of(tmp_path, travel_time=f"{WIDE}Town,{rows}\n")
    if first is None:
        assert "decimals or thousands" in refusal(folder)
    else:
        assert fireopt.load(folder).travel_time[0, 0] == first


def with_names(north, south):
    return {name: text.replace("North", north).replace("South", south) for name, text in ENGINES.items()}


CODE_PAGES = [
    ("cp1252", "Château", "Müller Straße"),
    ("cp1251", "Северный лес", "Южная долина"),
    ("gb18030", "呼中林场北部", "大兴安岭南部"),
    ("cp932", "東京消防庁", "新宿ステーション"),
    ("cp1256", "جنگل شمال", "دشت جنوب"),
]


@pytest.mark.parametrize(("encoding", "north", "south"), CODE_PAGES)
def test_a_code_page_is_guessed_aloud(tmp_path, encoding, north, south):
    instance, warnings = warned(folder_of(tmp_path, with_names(north, south), encoding))
    assert [fire.name for fire in instance.fires] == [north, south]
    assert "fires.csv: not UTF-8, so read as" in warnings[0]
    assert north in warnings[0]


def test_a_code_page_is_taken_from_the_option_or_the_setting(tmp_path):
    sheets = with_names("Liège", "Tromsø")
    folder = folder_of(tmp_path, sheets, "cp1252")
    instance, warnings = warned(folder, encoding="cp1252")
    assert (instance.fires[1].name, warnings) == ("Tromsø", [])
    assert "unknown encoding 'klingon'" in refusal(folder, encoding="klingon")
    assert "fires.csv: line 2 is not ascii text" in refusal(folder, encoding="ascii")
    settings = sheets["settings"] + "encoding,cp1252\n"
    mixed = folder_of(tmp_path, sheets, settings=settings, fires=sheets["fires"].encode("cp1252"))
    assert warned(mixed) == (instance, [])


def test_names_that_look_like_numbers_or_gaps_stay_as_typed(tmp_path):
    for names in (["060750479.01", "60750479.01"], ["NA", "007"], ["1", "2"], ["north", "North"]):
        instance = fireopt.load(folder_of(tmp_path, with_names(*names)))
        assert [fire.name for fire in instance.fires] == names
        assert instance.travel_time.tolist() == ENGINES_DATA["travel_time"]


def retyped(tmp_path, name, **changes):
    fireopt.save(case(name)[0], tmp_path / "data")
    return folder_of(tmp_path, {}, **changes)


def test_lists_and_shares_can_be_typed_in_several_ways(tmp_path):
    stations = 'name,weight,neighbours\nS1,65%,"S3, S4"\nS2,.65,S4;S3;\nS3,0.62,"S1\nS4"\n'
    stations += 'S4,24 %,"[""S3"", ""S2""]"\n'
    assert fireopt.load(retyped(tmp_path, "shortage", stations=stations)) == case("shortage")[0]
    found = refusal(retyped(tmp_path, "shortage", stations=stations.replace("S4;S3", "S4;S9")))
    assert "stations.csv, row 3, column C ('neighbours'): 'S2', neighbours: unknown station 'S9'" in found


def test_a_null_where_a_unit_can_help_is_traced_to_its_cell(tmp_path):
    times = "unit,I1,I2,I3,I4\nU1,1,1,1,1\nU2,1,,NA,1\nU3,1,1,-,\n"
    found = refusal(retyped(tmp_path, "rescue", processing_time=times))
    assert "processing_time.csv, row 3, column C ('I2'): unit 'U2', incident 'I2'" in found


def test_headings_of_parts_can_be_typed_in_several_ways(tmp_path):
    rows = case_data("location")["incidents"]
    text = "Name,Frequency,Weight,Needs TYPE1,needs[type2]\n" + "".join(
        f"{row['name']},{row['frequency']},{row['weight']},{row['needs']['type1']},{row['needs']['type2']}\n"
        for row in rows
    )
    assert fireopt.load(retyped(tmp_path, "location", incidents=text)) == case("location")[0]
    found = refusal(retyped(tmp_path, "location", incidents=text.replace("I2,6,4,2,2", "I2,6,4,2,-1")))
    assert "incidents.csv, row 3, column E ('needs[type2]')" in found


def test_a_number_and_a_sheet_for_the_same_field_are_refused(tmp_path):
    folder = retyped(tmp_path, "location")
    (folder / "travel_cost.csv").write_text((folder / "response_time.csv").read_text())
    assert "travel_cost.csv gives it too" in refusal(folder)


def test_flight_times_may_be_long_and_a_bad_one_is_traced_to_its_cell(tmp_path):
    tables = case_data("helicopters")["flight_time"]
    legs = [(h, a, b, time) for h in tables for a in tables[h] for b, time in tables[h][a].items()]
    text = "helicopter,from,to,value\n" + "".join(",".join(map(str, leg)) + "\n" for leg in legs)
    assert fireopt.load(retyped(tmp_path, "helicopters", flight_time=text)) == case("helicopters")[0]
    zero = text.replace("H1,start,W2,2", "H1,start,W2,0")
    assert "flight_time.csv, row 3, column D" in refusal(retyped(tmp_path, "helicopters", flight_time=zero))
    twice = text + "H1,start,W2,5\n"
    assert "'W2' is in row 3 too" in refusal(retyped(tmp_path, "helicopters", flight_time=twice))


def test_a_gap_in_a_list_of_numbers_is_refused(tmp_path):
    fires = retyped(tmp_path, "helicopters") / "fires.csv"
    fires.write_text(fires.read_text().replace("5,5,5,0", "5,,5,0"))
    assert "('efficiency.8'): efficiency.8 is missing" in refusal(fires.parent)
