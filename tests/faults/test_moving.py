def test_a_portal_moves_to_sqlite_and_from_there_to_postgresql_unchanged(portal, tmp_path):
    for work in ("settlement", "upload", "disclosure"):
        portal.play("take_over", portal.play("accept", work))
    portal.play("conclude")
    head = portal.play("seal")
    rows = portal.play("every_row")
    assert rows["settlement_line"]
    portal.play("command", "backup", str(tmp_path / "first.zip"))

    with portal.stage(DATABASE_URL="", PORTAL_HOME=str(tmp_path / "sqlite")) as on_sqlite:
        on_sqlite("command", "restore", str(tmp_path / "first.zip"))
        assert on_sqlite("every_row") == rows
        on_sqlite("command", "check_integrity", f"--since={head}")
        on_sqlite("command", "backup", str(tmp_path / "second.zip"))

    portal.postgres.copy("template0", "portal")
    (portal.home / "files").rename(tmp_path / "lost")
    portal.play("command", "restore", str(tmp_path / "second.zip"))
    assert portal.play("every_row") == rows
    for lost in (tmp_path / "lost").glob("*/*"):
        assert (
            portal.home / "files" / lost.parent.name / lost.name
        ).read_bytes() == lost.read_bytes()
    portal.play("command", "check_integrity", f"--since={head}")
    assert portal.play("accept", "upload") > rows["system_job"][-1]["id"]
