import gc
import weakref

from pages.parts.state.vault import Vault
from pages.parts.state.workspace import Workspace
from tests.support.tables import shoppers


def at_work():
    workspace = Workspace()
    workspace.take("shop.csv", shoppers())
    return workspace


def test_work_is_kept_for_a_while_and_then_freed():
    vault, closed, workspace = Vault(seconds=1_800, max_bytes=1e9), [], at_work()
    table, file = weakref.ref(workspace.document.table), weakref.ref(workspace.document.file)
    vault.hold("key", "tab", workspace)
    assert not vault.sweep(9_000, lambda _: True, closed.append)
    vault.sweep(10_000, lambda _: False, closed.append)
    vault.sweep(11_799, lambda _: False, closed.append)
    gc.collect()
    assert (closed, table(), file().name) == (["tab"], None, "shop.csv")
    assert vault.claim("guess", "other") is None
    vault.sweep(11_800, lambda _: False, closed.append)
    gc.collect()
    assert (file(), vault.claim("key", "tab")) == (None, None)


def test_the_oldest_work_makes_room_and_a_mere_visit_takes_none():
    vault = Vault(seconds=1_800, max_bytes=2 * 2**20)
    for now, workspace in enumerate([at_work(), at_work(), at_work(), Workspace()]):
        vault.hold(f"key {now}", "tab", workspace)
        vault.sweep(now, lambda _: False, lambda _: None)
    assert [vault.claim(f"key {now}", "tab") is not None for now in range(4)] == [False, True, True, False]
