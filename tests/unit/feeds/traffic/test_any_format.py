"""What holds for every format: packing, bad files, bad records, limits and restarts."""

import gzip
import io
import json
import re

import pytest

from limphome.feeds.traffic import streams, xml_records
from limphome.feeds.traffic.content import FeedError, Measurement
from limphome.feeds.traffic.formats import FORMATS
from limphome.feeds.traffic.smoothing import Smoother
from limphome.messages.road_place import RoadPlace
from tests.support import traffic_files as files
from tests.support.traffic_files import read_files

LINE = RoadPlace(((59.3, 18.0), (59.2, 17.9)), road="Södra vägen")
SAMPLES = {
    "datex2": files.datex_closures({"a": LINE, "b": LINE}),
    "wzdx": files.wzdx_feed([files.wzdx_feature(key, LINE) for key in "ab"]),
    "trafikverket": files.trafikverket_reply(Situation=[files.trafikverket_situation(k, LINE) for k in "ab"]),
}
each_format = pytest.mark.parametrize("format_name", SAMPLES)


@each_format
@pytest.mark.parametrize(
    "save",
    [
        gzip.compress,
        lambda data: gzip.compress(gzip.compress(data)),
        lambda data: b"\xef\xbb\xbf\r\n" + data.replace(b"\n", b"\r\n"),
        lambda data: data.decode().encode("utf-16"),
    ],
)
def test_other_ways_of_saving_give_the_same(format_name, save):
    events = read_files(format_name, save(SAMPLES[format_name])).content().events
    assert [event.places for event in events] == [(LINE,), (LINE,)]


@each_format
def test_a_cut_or_wrong_file_is_an_error_and_changes_nothing(format_name):
    whole = SAMPLES[format_name].rstrip()
    packed = gzip.compress(whole)
    wrong = [
        *(whole[:length] for length in range(0, len(whole), 7)),
        *(packed[:length] for length in range(1, len(packed), 7)),
        *(sample for name, sample in SAMPLES.items() if name != format_name),
        b"<html><body>Down for maintenance</body></html>",
        b'{"type": "FeatureCollection", "features": []}',
        b"[]",
        b"[" * 100_000,
        b"<a>" * 100_000,
        b"PK\x03\x04",
        files.datex_publication("Vms", ""),
    ]
    reader = read_files(format_name, whole)
    before = reader.content()
    for data in wrong:
        with pytest.raises(FeedError, match="file0"):
            reader.read(io.BytesIO(data), "file0")
    assert reader.content() == before


def spoiled(value):
    """Copies of a JSON value, each with one part replaced by something unfit."""
    yield from (None, "", "x\ud800", -1, 1e999, True, [], [[]], {"x": 1}, "0001-01-01T00:00:00")
    if isinstance(value, dict):
        yield from (value | {key: bad} for key, part in value.items() for bad in spoiled(part))
    elif isinstance(value, list):
        yield from ([bad, *value[1:]] for bad in spoiled(value[0]))


def test_no_bad_json_record_loses_its_file():
    lanes = [{"type": "general", "status": "open", "restrictions": [{"type": "reduced-width", "value": 9}]}]
    hours = [{"RecurringTimePeriodOfDay": [{"Start": "22:00", "End": "05:00"}]}]
    feature, situation = files.wzdx_feature("ok", LINE), files.trafikverket_situation("ok", LINE)

    def reply(**objects):
        return json.dumps({"RESPONSE": {"RESULT": [objects]}}).encode()

    cases = [
        *(("wzdx", files.wzdx_feed([bad, feature])) for bad in spoiled(files.wzdx_feature("a", LINE))),
        *(
            ("wzdx", files.wzdx_feed([files.wzdx_feature("a", LINE, lanes=b), feature]))
            for b in spoiled(lanes)
        ),
        *(
            ("trafikverket", reply(Situation=[bad, situation]))
            for bad in spoiled(
                files.trafikverket_situation("a", LINE, Schedule=hours, TemporaryLimit="50 km/h")
            )
        ),
        *(
            ("trafikverket", reply(TrafficFlow=[bad], Situation=[situation]))
            for bad in spoiled(files.trafikverket_flow(1, LINE.points[0], 60, 80))
        ),
    ]
    for format_name, data in cases:
        reader = read_files(format_name, data)
        content = reader.content()
        assert content.events[-1].id.startswith("ok")
        FORMATS[format_name]().restore(reader.save())


def test_no_bad_datex_record_loses_its_file():
    hours = files.tags(
        recurringTimePeriodOfDay=files.tags(startTimeOfPeriod="22:00", endTimeOfPeriod="05:00")
    )
    record = files.datex_record("a", LINE, end_s=files.NOON_S + 1e6, periods=files.tags(validPeriod=hours))
    site = files.datex_site("a", files.datex_location(LINE), [files.datex_channel(1, "trafficFlow")], lanes=1)
    good = files.datex_record("ok", LINE)
    for text in (record, site):
        for value in re.finditer(r'(?<=>)[^<>\n]+(?=<)|(?<==")[^"]+(?=")', text):
            for bad in ("", "x", "-1", "1e999", "0001-01-01T00:00:00", "9999-12-31T23:59:59"):
                changed = text[: value.start()] + bad + text[value.end() :]
                table = files.datex_table_of([changed if text is site else site])
                closures = files.datex_situations([changed if text is record else record, good])
                content = read_files("datex2", table, closures).content()
                assert len(content.detectors) + len(content.events) + len(content.skipped) == 3
                assert content.events[-1].id == "ok"


def test_entities_are_not_expanded(tmp_path):
    private = tmp_path / "private.txt"
    private.write_text("S3CRET")
    for entity in (f'SYSTEM "{private.as_uri()}"', '"text"'):
        doctype = f"<!DOCTYPE d [<!ENTITY e {entity}>]><d2L".encode()
        data = SAMPLES["datex2"].replace(b"<d2L", doctype).replace("Södra".encode(), b"&e;")
        with pytest.raises(FeedError, match="DOCTYPE"):
            read_files("datex2", data)


def test_limits_on_size():
    with pytest.raises(FeedError, match="larger than 1,000,000 bytes when unpacked"):
        list(streams.unpacked_chunks(io.BytesIO(gzip.compress(b" " * 1_000_001)), "f", max_bytes=1_000_000))
    filler = b"<b>" + b"x" * 1000 + b"</b>"
    with pytest.raises(FeedError, match="no whole record"):
        read_files("datex2", b"<a>" + filler * (xml_records.MAX_RECORD_BYTES // 1000))
    with pytest.raises(FeedError, match="nested too deeply"):
        read_files("datex2", b"<a>" * 300 + b"</a>" * 300)


def test_the_xml_tree_does_not_grow():
    data = b"<a>" + b"<b><other/><record><c/></record></b>" * 1000 + b"</a>"
    chunks = (data[start : start + 100] for start in range(0, len(data), 100))
    records = xml_records.stream_elements(chunks, "f", ["record"])
    sizes = [len(list(record.getroottree().iter())) for record in records]
    assert len(sizes) == 1000
    assert max(sizes) < 25


@each_format
def test_saved_state(format_name):
    reader, restarted = read_files(format_name, SAMPLES[format_name]), FORMATS[format_name]()
    saved = reader.save()
    assert json.loads(saved)[1] == 1
    restarted.restore(saved)
    for unfit in (b"", saved[:-9], saved.replace(b",1,", b",2,", 1)):
        with pytest.raises(FeedError, match="saved state"):
            restarted.restore(unfit)
    assert restarted.content() == reader.content()


def minute(number, flow, speed, detector_id="d"):
    return Measurement(detector_id, end_s=60.0 * number, period_s=60, flow_veh_h=flow, speed_kmh=speed)


def test_the_smoother_averages_five_minutes_and_counts_a_repeat_once():
    smoother = Smoother()
    minutes = [
        (1, 6000, 10),
        (2, 60, 100),
        (3, 0, None),
        (3, 0, None),
        (4, 180, 60),
        (5, 0, None),
        (6, 60, 70),
    ]
    for each in minutes:
        [smoothed] = smoother.smooth([minute(*each)])
    assert smoothed == Measurement("d", 360, 300, 300 / 5, (60 * 100 + 180 * 60 + 60 * 70) / 300)
    assert smoother.smooth([minute(20, 120, None)]) == (minute(20, 120, None),)


def test_the_smoother_forgets_detectors_that_have_gone():
    smoother = Smoother()
    for number in range(1440):
        smoother.smooth([minute(number, 60, 80), minute(number, 60, 80, f"only in {number}")])
    assert len(smoother) == 5 + 10
