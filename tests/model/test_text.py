from srcm_xr.text import counted, format_size, printable, quoted, suggest


def test_control_characters_become_visible_and_letters_stay():
    assert printable("λ é\x1b[2J\n\u202e\udcff") == r"λ é\x1b[2J\n\u202e\udcff"


def test_long_text_is_cut():
    assert quoted("a" * 100, 3) == "'aaa...'"


def test_only_a_near_word_is_suggested():
    assert suggest("GROWHT", ["decay", "growth"]) == " Did you mean 'growth'?"
    assert suggest("speed", ["decay", "growth"]) == ""


def test_counts_and_sizes():
    assert [counted(1, "row"), counted(1200, "row")] == ["1 row", "1,200 rows"]
    assert [format_size(size) for size in (999, 1000, 999_999, 16e6)] == ["999 B", "1.0 kB", "1.0 MB", "16 MB"]
