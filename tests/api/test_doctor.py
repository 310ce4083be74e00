def test_a_sound_installation(cli):
    done = cli("doctor", "--json")
    assert (done.status, done.json()["ok"]) == (0, True)
    assert {"libngspice", "trial run"} <= {each["name"] for each in done.json()["findings"] if each["ok"]}


def test_without_the_library_only_the_model_runs(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("SPWM_LIBNGSPICE", str(tmp_path / "nothing.so"))
    doctor, validate = cli("doctor"), cli("validate", "-m", 0.5)
    assert (doctor.status, validate.status) == (3, 3)
    assert "install" in doctor.out
    assert "install" in validate.err
    assert [cli(command, "-m", 0.5).status for command in ("optimize", "netlist")] == [0, 0]
