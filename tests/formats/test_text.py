import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import decode, detect_encoding, printable, read_text

SWEDISH = "name = 'Göteborg–Umeå'\ncost = 12\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_way_to_save_a_text_reads_the_same(encoding, line_end):
    assert decode(SWEDISH.replace("\n", line_end).encode(encoding)) == SWEDISH


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("# Настройка решателя на следующую неделю\nстоимость = 12\n", "cp1251"),
        ("# 来週の乗務員スケジュールを最適化するための設定です\ncost = 12\n", "cp932"),
    ],
)
def test_a_code_page_of_another_script_is_recognised(text, encoding):
    assert decode(text.encode(encoding)) == text


def test_expected_words_settle_the_code_page():
    data = "Opóźnienie,koszt\n".encode("cp1250")
    assert decode(data, detect_encoding(data, ["opóźnienie"])) == "Opóźnienie,koszt\n"


def test_a_stray_byte_does_not_garble_the_rest():
    assert decode("Göteborg Umeå Malm".encode() + b"\xf6 12") == "Göteborg Umeå Malmö 12"
    assert decode(b"caf\xe9") == "café"


def test_a_file_over_its_limit_or_missing_is_refused(tmp_path):
    (tmp_path / "big").write_bytes(b"x" * 1_000_001)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_text(tmp_path / "big", 1_000_000)
    with pytest.raises(InputError, match="absent: cannot be read"):
        read_text(tmp_path / "absent", 10)


def test_nothing_printable_steers_the_terminal():
    assert printable("a\x1b[2J\tb\n\u202ec\x9b") == "a\ufffd[2J b \ufffdc\ufffd"


@given(st.binary(max_size=200))
def test_any_bytes_become_text(data):
    assert "\r" not in decode(data)


@given(st.text(st.characters(exclude_categories=["Cc", "Cs"], exclude_characters="\ufeff")))
def test_utf8_and_marked_utf16_read_back(text):
    assert decode(text.encode()) == decode(text.encode("utf-16")) == text
