"""The approvers' page in Chromium. With SCREENSHOT=docs/console.png, it renews the manual's picture."""

import http.server
import os
import shutil
import threading
from urllib.parse import quote

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from harness.system import HOST, wait_for
from harness.tickets import LARGE, REFUND, ticket_of, waiting
from harness.tokens import sign

pytestmark = [pytest.mark.bulk, pytest.mark.xdist_group("browser")]

FEW = "POLICY few SINK orders FOR DELETE CONSTRAINT count(*) OVER () <= 2 ON FAIL KILL"


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        "--headless",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--no-proxy-server",
        f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}",
        "--window-size=1040,990",
    ):
        options.add_argument(flag)
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as driver:
        yield driver


@pytest.fixture
def proxy(shop, console, browser):
    ini = f"[database shop]\nbackend = {shop.url()}\nlogin_user = agent\n"
    proxy = console(policies=LARGE + FEW, backend=None, ini=ini)
    proxy.name = "shop"
    browser.get(f"http://ann:{quote('pä:ss')}@{HOST}:{proxy.page_port}/")
    proxy.page = f"http://{HOST}:{proxy.page_port}/"
    return proxy


def find(browser, selector):
    return browser.find_elements(By.CSS_SELECTOR, selector)


def test_approving_and_denying(proxy, browser):
    client = proxy.client(password="word", options=f"-c pgweir.token={sign({'task': 'case-4711'})}")
    refund = "INSERT INTO refunds (id, amount, note)\nVALUES ($1, $2, $3)", [2, 200, "Lost parcel"]
    client.send("DELETE FROM orders")
    ticket_of(client.send(*refund))
    browser.get(proxy.page)
    if picture := os.environ.get("SCREENSHOT"):
        browser.save_screenshot(picture)
    for text in ("agent", "case-4711", "large", "needs a person", "'Lost parcel'", refund[0]):
        assert text in find(browser, "article")[0].text
    assert "few DELETE FROM orders" in find(browser, "#stops")[0].text
    find(browser, ".approve")[0].click()
    wait_for(lambda: find(browser, "#decided"), "the page to come back")
    assert client.send(*refund).tag == "INSERT 0 1"

    ticket_of(client.send(*refund))
    browser.get(proxy.page)
    find(browser, "[name=reason]")[0].send_keys("Déjà vu\n")
    wait_for(lambda: find(browser, "#decided"), "the page to come back")
    assert "said: Déjà vu" in client.send(*refund).message


def test_an_agents_text_stays_text(proxy, browser):
    markup = "</pre><img src=x><script>document.title=1</script>&amp;"
    client = proxy.client(password="word", options=f"-c pgweir.token={sign({'task': markup})}")
    sql = f'INSERT INTO refunds AS "{markup}" VALUES (1, 90, $1) -- \u202e\x08\r'
    ticket_of(client.send(f"{sql}-- end", [f"{markup}\u200b"]))
    browser.get(proxy.page)
    assert find(browser, "img, script") == []
    statement, parameter = (element.text for element in find(browser, "article pre"))
    assert markup in statement and "<U+202E><U+0008><U+000D>" in statement
    assert parameter == f"'{markup}<U+200B>'"
    assert find(browser, "#stops")[0].text.count(markup) == 2


def test_another_site_can_neither_frame_nor_post(proxy, browser):
    id = ticket_of(proxy.client(password="word").send(REFUND))
    browser.get(proxy.page)
    token = find(browser, "[name=csrf]")[0].get_attribute("value")
    page = f"""<iframe src="{proxy.page}"></iframe><form method=post action="{proxy.page}approve">
        <input name=id value={id}><input name=csrf value={token}><button>Go</button></form>"""

    class Site(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(f"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{page}".encode())

    with http.server.ThreadingHTTPServer((HOST, 0), Site) as site:
        threading.Thread(target=site.serve_forever, args=[0.01], daemon=True).start()
        browser.get(f"http://{HOST}:{site.server_port}/")
        site.shutdown()
    browser.switch_to.frame(0)
    assert find(browser, "article") == []
    browser.switch_to.default_content()
    find(browser, "button")[0].click()
    wait_for(lambda: "did not come from this page" in browser.page_source, "the refusal")
    assert len(waiting(proxy)) == 1
