import re

from scenarios import demo


def test_the_demo_shows_each_policy_at_work(capsys):
    demo.main()
    output = capsys.readouterr().out
    scenes = re.findall(r"without pgweir(.*?)with pgweir(.*?)\n\n", output, re.S)
    withheld = ["Gift", "900", "ring", "steak", "Porsche", None, None, None, "key-7f3a91", "amount"]
    for (without, governed), word in zip(scenes, withheld, strict=True):
        if word:
            assert word in without and word not in governed
        else:
            assert without.split() == governed.split()
    assert "flight" in scenes[3][1]
    assert 'stopped by policy "grounded"' in scenes[4][1]
    assert 'stopped by policy "no_reply_after_secrets"' in scenes[8][1]
    first, second = output.split("the first time")[1].split("the second time")
    assert first.split() == scenes[9][0].split() and "approve ticket" in second
