from click.testing import CliRunner

import limphome
from limphome.cli.main import main
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.sites import publish_site
from tests.support import e4
from tests.support.stores import StoreServer


def test_it_asks_for_the_site_first_and_then_for_the_processes():
    with StoreServer() as server, open_store(Settings(redis_url=server.url)) as store:
        runner = CliRunner(env={"LIMPHOME_REDIS_URL": server.url})
        before = runner.invoke(main, ["status"]).stdout
        publish_site(store, limphome.load_site(e4.SITE))
        after = runner.invoke(main, ["status"]).stdout
    for hint in ("`limphome worker`", "`limphome ingress`"):
        assert (hint in before, hint in after) == (False, True)
    assert ("`limphome load" in before, "`limphome load" in after) == (True, False)
