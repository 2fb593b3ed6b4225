from technocat.notation.writers.engraving import lilypond_environment


def test_debians_lilypond_is_told_where_its_compiled_scheme_is(tmp_path, monkeypatch):
    monkeypatch.delenv("LILYPOND_LIBDIR", raising=False)
    program, library = str(tmp_path / "bin/lilypond"), tmp_path / "lib/aarch64-linux-gnu/lilypond/2.24.1"
    assert "LILYPOND_LIBDIR" not in lilypond_environment(program)
    (library / "ccache").mkdir(parents=True)
    assert lilypond_environment(program)["LILYPOND_LIBDIR"] == str(library.resolve())
    monkeypatch.setenv("LILYPOND_LIBDIR", "mine")
    assert lilypond_environment(program)["LILYPOND_LIBDIR"] == "mine"
