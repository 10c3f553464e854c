import pytest

from tests.sim.support import refusal
from tests.sketches.files.hints import assert_clean, assert_hinted, assert_warned, write

WESTERN = [
    "Orléans|Málaga|São João|Åre|Ærø",
    "Größe|„Spaß“|Müller’s|5 °C|m³|Straße",  # noqa: RUF001
    "à la carte|« été »|l’œuf|€ 5|£5m|ação|AÇÃO",  # noqa: RUF001
    "hääyö|¿Qué?|¡Sí!|Nº 5|a–b|½ cup|Acme™|£££|Ø",
]
OTHERS = {
    "cp1251": "Москва|Казань|Да",
    "koi8-r": "Москва|Новосибирск",
    "cp1253": "Αθήνα|Θεσσαλονίκη",
    "cp1250": "Wrocław|Łódź|Gdańsk",
    "cp850": "Köln|Orléans|Zürich",
    "mac_roman": "Orléans|Köln",
    "shift_jis": "東京|さいたま|山田",
    "gbk": "北京|上海|深圳",
    "euc_kr": "서울|부산",
}


def table(words, encoding, plain_rows=0):
    rows = ["town,n", *["Oslo,1"] * plain_rows, *(f"{word},1" for word in words)]
    return write("t.csv", "\r\n".join(rows).encode(encoding))


@pytest.mark.parametrize("plain_rows", [1, 200_000])
@pytest.mark.parametrize("words", WESTERN)
def test_western_text_is_read_as_excel_saved_it(words, plain_rows):
    towns = words.split("|")
    line = f"{table(towns, 'cp1252', plain_rows)} -c town -j 3"
    result = assert_warned(line, f"line {plain_rows + 2} is not UTF-8", ["Oslo", *towns])
    assert result["estimate"] == len(towns) + 1


@pytest.mark.parametrize("encoding", OTHERS)
def test_other_code_pages_are_refused_with_the_likely_one(encoding):
    towns = OTHERS[encoding].split("|")
    assert_hinted(f"{table(towns, encoding)} -c town", f"likely --encoding {encoding},", towns)
    assert_clean("t.csv -c n", [1])


def test_a_western_header_can_be_named():
    write("t.csv", 'Straße;n\n"a ""é""";1\n'.encode("cp1252"))
    assert_warned("t.csv -c Straße", "line 1 is not UTF-8", ['a "é"'])


def test_a_row_is_read_again_unchanged_in_the_other_encoding():
    write("t.csv", 'a,b\nx,y\n"5"" x",é t\n'.encode("cp1252"))
    assert_warned("t.csv", "line 3", [("x", "y"), ('5" x', "é t")])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("other", ["Orléans", "Москва", "it’s"])  # noqa: RUF001
@pytest.mark.parametrize("jobs", [1, 4])
def test_a_mix_of_encodings_is_refused(order, other, jobs):
    parts = ["Málaga\n".encode("cp1252"), b"Oslo\n" * 9000, f"{other}\n".encode()]
    write("t.csv", b"town\n" + b"".join(parts[::order]))
    assert "mixes encodings" in refusal("count", "t.csv", "-c", "town", "-j", jobs)


def test_a_named_or_marked_encoding_is_never_second_guessed():
    content = "town\nOrléans\n".encode("cp1252")
    assert "not UTF-8" in refusal("count", write("t.csv", content), "--encoding", "utf-8")
    assert "not UTF-8" in refusal("count", write("t.csv", b"\xef\xbb\xbf" + content))
