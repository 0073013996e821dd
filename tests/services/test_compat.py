"""The private parts of Prefect that `runtime/compat.py` relies on."""

import asyncio
import datetime as dt
import importlib

import pytest
from prefect import flow, task
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.context import serialize_context

from planloop.config.schedule import Schedule
from planloop.runtime import compat

pytestmark = pytest.mark.slow


def test_the_senders_keep_their_reports_in_a_queue(prefect_server):
    flow(lambda: task(lambda: None)())()
    workers = [worker for sender in compat.SENDERS for worker in sender._instances.values()]
    assert workers
    for worker in workers:
        with worker._queue.mutex:
            assert hasattr(worker._queue.queue, "clear")
    assert importlib.import_module(compat.SENDERS_LOGGER).logger.name == compat.SENDERS_LOGGER


def test_a_server_is_asked_through_the_clients_own_connection(prefect_server):
    with get_client(sync_client=True) as client:
        assert compat.answers(client)


def test_flows_run_with_the_given_client(prefect_server):
    with get_client(sync_client=True) as usual:
        own = SyncPrefectClient(str(usual.api_url))
    with own, compat.using_client(own):
        assert flow(lambda: get_client(sync_client=True) is own)()


def test_a_submitted_task_carries_neither_its_flow_nor_its_parents_inputs(prefect_server):
    @task
    def parent(history):
        with compat.names_only():
            return serialize_context()

    sent = flow(lambda: [parent([1, 2, 3])], name="outer")()[0]
    assert sent["task_run_context"]["parameters"] == {}
    stand_ins = sent["flow_run_context"]["flow"], sent["task_run_context"]["task"]
    assert [(each.name, each.fn) for each in stand_ins] == [
        ("outer", compat._nothing),
        ("parent", compat._nothing),
    ]


@pytest.mark.parametrize("cron", ["0 3 */2 * 1", "0 3 1 * */2", "30 2 * * *", "0 * L * 7"])
@pytest.mark.parametrize("day", ["2026-03-27", "2026-10-23"], ids=["spring", "autumn"])
def test_a_schedule_has_the_times_that_prefects_server_plans(cron, day):
    from prefect.server.schemas.schedules import CronSchedule

    moment, zone = dt.datetime.fromisoformat(f"{day}T12:01Z"), "Europe/Paris"
    for planned in asyncio.run(CronSchedule(cron=cron, timezone=zone).get_dates(8, moment)):
        moment = Schedule(cron=cron, timezone=zone).next_after(moment)
        assert moment.timestamp() == planned.timestamp()
