from voltcity.results.spreadsheet import inert


def test_formulas_get_an_apostrophe_and_signed_numbers_do_not():
    harmless, formulas = (
        ["+30%", "-30%", "-1.5", "base", -2, None],
        ["=1+1", " @x", "-1+cmd()", "+30%+A1", "\tx"],
    )
    assert [inert(cell) for cell in harmless + formulas] == harmless + [f"'{cell}" for cell in formulas]
