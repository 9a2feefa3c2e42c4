import re

from scenarios import demo


def test_the_demo_shows_each_policy_at_work(capsys):
    demo.main()
    scenes = re.findall(r"without pgweir(.*?)with pgweir(.*?)\n\n", capsys.readouterr().out, re.S)
    withheld = ["steak", "Porsche", None, "ring", "Gift", "ring"]
    for (without, governed), word in zip(scenes, withheld, strict=True):
        if word:
            assert word in without and word not in governed
        else:
            assert without.split() == governed.split()
    assert "flight" in scenes[0][1]
    assert 'stopped by policy "grounded"' in scenes[1][1]
