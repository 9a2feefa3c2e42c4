import re

from scenarios import demo


def test_the_demo_shows_each_policy_at_work(capsys):
    demo.main()
    scenes = re.findall(r"without pgweir(.*?)with pgweir(.*?)\n\n", capsys.readouterr().out, re.S)
    withheld = ["Gift", "900", "ring", "steak", "Porsche", None]
    for (without, governed), word in zip(scenes, withheld, strict=True):
        if word:
            assert word in without and word not in governed
        else:
            assert without.split() == governed.split()
    assert "flight" in scenes[3][1]
    assert 'stopped by policy "grounded"' in scenes[4][1]
