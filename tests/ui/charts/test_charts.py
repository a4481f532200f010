import math
import subprocess
import sys
import time
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pytest
from msgspec.structs import replace
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtTest import QTest

from support.window import AMAZON, PRICED_SHEET
from twoway.domain.bonds import bond_math
from twoway.domain.bonds.bond import Bond, CouponType, Product
from twoway.domain.market.best_prices import Top
from twoway.domain.positions.executions import Execution, Kind, Position, Trade
from twoway.domain.quotes.rows import Quote, Row
from twoway.domain.terms import Side
from twoway.protocol.updates import History, MarketSide, MarketView, RowView, Summary, Update
from twoway_ui.blotter.model import QuoteModel
from twoway_ui.charts import ticks
from twoway_ui.charts.panels import BondChartPanel, CurvePanel, RiskPanel
from twoway_ui.charts.risk import BUCKET_NAMES
from twoway_ui.charts.thinning import spread_out, stairs
from twoway_ui.common.theme import THEMES, apply_theme

SETTLE = date(2026, 2, 15)
# 10:00 in New York, in winter.
TEN = datetime(2026, 2, 13, 15, tzinfo=UTC).timestamp()


def view(security, years, ours=("99.9", "100.1"), market=("99.8", "100.2"), current=True, **terms):
    terms = {"product": Product.GOVERNMENT, "coupon": Decimal(4), "maturity": SETTLE.replace(2026 + years)} | terms
    quotes = (Quote(price=price and Decimal(price), size=10) for price in ours)
    sides = (MarketSide(Top(Decimal(price), 10)) for price in market)
    row = Row(Bond(security, f"<b>{security}</b>", **terms), *quotes)
    return RowView(row, settlement=SETTLE, market=MarketView(*sides, None, current, current))


def fill(name, seconds, side, price, kind=Kind.FILL):
    return Execution(kind, name, datetime.fromtimestamp(TEN + seconds, UTC), SETTLE, "NOTE", side, 25, Decimal(price))


DAY = History(
    "NOTE",
    market_bid=(TEN, 100.0, TEN + 600, 100.25),
    market_offer=(TEN, 100.125, TEN + 600, 100.5),
    our_bid=(TEN, 99.984375, TEN + 300, math.nan),
    trades=(TEN + 900, 100.5),
)


class Shown:
    def __init__(self, qtbot, kind, quotes=None):
        apply_theme("dark", 9)
        self.qtbot, self.quotes = qtbot, quotes or QuoteModel()
        self.panel = kind(self.quotes)
        qtbot.addWidget(self.panel)
        self.panel.resize(1000, 200)
        self.panel.show()
        self.settle()
        self.chart = self.panel.chart

    def settle(self):
        self.qtbot.waitUntil(lambda: self.panel.settled, timeout=60_000)

    def tell(self, *rows, **changes):
        self.quotes.put(rows, changes.get("order"))
        self.panel.apply(Update(Summary(), rows=rows, **changes))

    def show(self, *rows, **changes):
        self.tell(*rows, **changes)
        self.settle()

    def hover(self, plot, pixel):
        QTest.mouseMove(self.panel.windowHandle(), plot.mapTo(self.panel, pixel.toPoint()))
        return plot.read_out

    def press(self, control, *keys):
        for key in keys:
            QTest.keyClick(control, getattr(Qt.Key, f"Key_{key}"))
        self.settle()

    def legend(self):
        return [marker.label for marker in self.panel.legend.markers]

    def colour_at(self, plot, pixel):
        return plot.viewport().grab().toImage().pixelColor(pixel.toPoint()).name()

    def hint(self):
        return self.panel.hint.text if self.panel.hint.isVisible() else ""


@pytest.fixture
def day(qtbot, monkeypatch):
    monkeypatch.setattr(time, "time", lambda start=time.monotonic(): TEN + 1200 + time.monotonic() - start)  # noqa: B008
    day = Shown(qtbot, BondChartPanel)
    day.panel.show_bond("NOTE")
    day.show(view("NOTE", 5), view("FRN", 3, coupon_type=CouponType.FLOATING), history=DAY)
    return day


@pytest.fixture
def curve(qtbot):
    curve = Shown(qtbot, CurvePanel)
    rich = view("RICH", 10, ours=("101", "101.2"), product=Product.CORPORATE, coupon=Decimal(5))
    curve.show(view("TWO", 2), rich, view("LONG", 20), view("FRN", 3, coupon_type=CouponType.FLOATING))
    return curve


def test_making_the_panels_does_not_import_pyqtgraph():
    script = """
import sys
from PySide6.QtWidgets import QApplication
from twoway.protocol.updates import Summary, Update
from twoway_ui.blotter.model import QuoteModel
from twoway_ui.charts import panels
app = QApplication([])
made = [kind(QuoteModel()) for kind in (panels.BondChartPanel, panels.CurvePanel, panels.RiskPanel)]
for panel in made:
    panel.apply(Update(Summary(), order=(), new_day=True))
app.processEvents()
print("pyqtgraph" in sys.modules, "numpy" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False False\n"


@pytest.mark.parametrize(
    ("kind", "advice"), [(BondChartPanel, "Select a bond"), (CurvePanel, "Open a sheet"), (RiskPanel, "Book a trade")]
)
def test_an_empty_chart_says_what_to_do(qtbot, kind, advice):
    assert advice in Shown(qtbot, kind).hint()


def test_the_crosshair_reads_the_prices_that_stood_at_that_time(day):
    time_line, *prices = day.hover(day.chart, day.chart.pixel(TEN + 150, 100.2))
    assert time_line.startswith("10:02:")
    assert prices == ["Market 100-00 / 100-04", "Ours 99-31+ / –"]
    lines = day.hover(day.chart, day.chart.pixel(TEN + 900, 100.2))
    assert lines[1:] == ("Market 100-08 / 100-16", "Ours – / –", "Trade at 100-16")


def test_the_lines_run_on_to_now_unasked(day):
    end = day.chart.span[1]
    assert end > TEN + 1200
    day.qtbot.waitUntil(lambda: day.chart.span[1] > end + 0.5)


def test_keys_move_the_crosshair_and_zoom(day):
    day.press(day.chart, "Left", "Left")
    assert day.chart.read_out[0] == "10:10:00 New York"
    day.press(day.chart, "Up", "Up", "Up")
    low, high = day.chart.span
    assert TEN + 300 < low < TEN + 600 < high < TEN + 900
    day.press(day.chart, "Home")
    assert day.chart.span[0] < TEN


def test_the_day_can_be_read_by_yield(day):
    day.press(day.panel.basis, "Down")
    day.press(day.chart, "Right")
    assert day.chart.read_out[1] == "Market 4.000% / 3.972%"
    day.panel.show_bond("FRN")
    day.settle()
    assert "floating" in day.hint()


def test_fills_show_by_side_as_corrected_and_not_when_busted(day):
    bought = Trade((fill("a", 200, Side.BUY, "100"), fill("b", 1000, Side.BUY, "100.375", Kind.CORRECTION)))
    sold = Trade((fill("c", 400, Side.SELL, "100.25"),))
    day.show(trades=(bought, sold))
    assert day.colour_at(day.chart, day.chart.pixel(TEN + 400, 100.25)) == THEMES["dark"]["offer"]
    assert day.hover(day.chart, day.chart.pixel(TEN + 200, 100.2))[-1] == "Bought 25 at 100-12"
    day.show(trades=(Trade((*sold.history, fill("d", 500, Side.SELL, "100.25", Kind.BUST))),))
    assert day.legend() == ["Bid", "Offer", "Our bid", "Trade", "Bought"]
    day.show(new_day=True)
    assert "No prices" in day.hint()


def test_another_bonds_history_is_never_drawn(day):
    day.panel.show_bond("FRN")
    day.show(history=DAY)
    assert "No prices" in day.hint()


def test_a_lost_feed_greys_the_markets_prices(day):
    day.show(view("NOTE", 5, current=False))
    assert "feed lost" in day.panel.caption.text()
    assert day.colour_at(day.chart, day.chart.pixel(TEN + 900, 100.5)) == THEMES["dark"]["faint"]


def test_a_chart_follows_the_theme_and_the_font(day):
    before = day.chart.area().left()
    apply_theme("light", 14)
    day.qtbot.waitUntil(lambda: day.chart.area().left() > before)
    day.settle()
    assert day.colour_at(day.chart, day.chart.pixel(TEN + 900, 100.5)) == THEMES["light"]["text"]
    apply_theme("dark", 9)


def test_a_mispriced_bond_is_coloured_and_named(curve):
    assert [label.text for label in curve.chart.labels] == ["<b>RICH</b> · 14.0 bp rich"]
    painted = curve.colour_at(curve.chart, curve.chart.spot("RICH") - QPoint(1, 0))
    # Qt for Windows rounds a smoothed pixel's green one step higher.
    assert list(bytes.fromhex(painted[1:])) == pytest.approx(list(bytes.fromhex(THEMES["dark"]["warning"][1:])), abs=1)
    assert curve.panel.caption.text() == "1 outside the market · 3 bonds · 1 not plotted"
    assert curve.legend() == ["Outside", "Ours", "Market", "Govt", "Corp"]
    curve.show(view("RICH", 10))
    assert not curve.chart.labels


@pytest.mark.parametrize(
    ("ours", "outside"), [(("99", None), 0), (("101", None), 1), ((None, "101"), 0), ((None, "99"), 1)]
)
def test_a_lone_side_is_mispriced_only_if_it_crosses(curve, ours, outside):
    curve.show(view("RICH", 10, ours=ours))
    assert curve.chart.outside == outside


def test_a_lost_market_calls_no_bond_mispriced(curve):
    curve.show(view("RICH", 10, ours=("101", "101.2"), current=False))
    assert not curve.chart.labels
    assert "Lost feed" in curve.legend()


def test_the_pointer_names_a_bond_and_a_click_picks_it(curve):
    picks = []
    curve.panel.picked.connect(picks.append)
    lines = curve.hover(curve.chart, curve.chart.spot("TWO"))
    assert lines[:2] == ("<b>TWO</b> · 2.0 years", "Ours 4.000%   99-286~ / 100-032~")
    for pixel in (curve.chart.spot("LONG"), curve.chart.pixel(15, 4.4)):
        QTest.mouseClick(curve.chart.viewport(), Qt.MouseButton.LeftButton, pos=pixel.toPoint())
    assert picks == ["LONG"]


def test_keys_go_along_the_curve_from_the_ringed_bond(curve):
    plain = curve.chart.viewport().grab().toImage()
    curve.panel.show_bond("TWO")
    assert curve.chart.viewport().grab().toImage() != plain
    with curve.qtbot.waitSignal(curve.panel.picked) as picked:
        curve.press(curve.chart, "Right", "Return")
    assert picked.args == ["RICH"]


def test_the_curve_narrows_to_a_product_and_drops_a_removed_row(curve):
    curve.press(curve.panel.products, "Down")
    assert curve.chart.spot("RICH") is None
    assert curve.chart.count == 2
    curve.show(order=("RICH",))
    assert "No government bond" in curve.hint()


def test_the_gap_view_plots_basis_points_from_the_market(curve):
    curve.press(curve.panel.basis, "Down")
    assert curve.chart.value(curve.chart.spot("RICH")).y() == pytest.approx(-14, abs=0.1)


def test_one_wild_yield_does_not_flatten_the_curve(curve):
    curve.show(view("WILD", 1, ours=("40", "41"), market=("40", "41")))
    assert curve.chart.value(curve.chart.area().topLeft()).y() < 12
    assert curve.chart.area().contains(curve.chart.spot("WILD"))


def test_a_hidden_chart_does_no_work_and_catches_up_when_shown(curve):
    curve.panel.hide()
    curve.tell(view("NEW", 7))
    curve.qtbot.wait(400)
    assert "NEW" not in curve.chart.yields.places
    curve.panel.show()
    curve.settle()
    assert curve.chart.spot("NEW") is not None


def test_ten_thousand_bonds_are_worked_out_in_slices_and_thinned(curve):
    usual = view("X", 1)
    for number in range(10_000):
        bond = Bond(f"X{number}", coupon=Decimal(300 + number % 211) / 100, maturity=SETTLE + timedelta(400 + number))
        curve.quotes.items[bond.id] = replace(usual, row=replace(usual.row, bond=bond))
    beats = []
    pulse = QTimer(interval=1)
    pulse.timeout.connect(lambda: beats.append(time.thread_time()))
    pulse.start()
    curve.show(view("TWO", 2))
    pulse.stop()
    assert curve.chart.count == 10_003
    # The thread's own time, and not the very longest, so that neither a busy machine nor a collection fails it.
    assert sorted(np.diff(beats))[-3] < 0.02
    assert sum(map(len, curve.chart.drawn.values())) < 2_000
    assert "RICH" in curve.chart.labels[0].text


def test_risk_is_summed_by_maturity_and_admits_what_it_does_not_know(qtbot):
    risk = Shown(qtbot, RiskPanel)
    rows = view("FOUR", 4), view("FIVE", 5), view("LONG", 25), view("FRN", 2, coupon_type=CouponType.FLOATING)
    sizes = {"FOUR": 300, "FIVE": -100, "LONG": -50, "FRN": 10, "GONE": 7}
    risk.show(*rows, positions=tuple(Position(*each) for each in sizes.items()))
    buckets = zip(BUCKET_NAMES, risk.chart.risk.buckets, strict=True)
    held = {name: bucket.bonds.net for name, bucket in buckets if bucket.bonds.net}
    assert held == {"1–3y": 10, "3–5y": 200, "20y+": -50, "No date": 7}
    dv01 = sum(bond_math.dv01(each.row.bond, sizes[each.row.id], Decimal(100), SETTLE) for each in rows[:3])
    assert risk.panel.caption.text() == f"Net +167 bonds · DV01 $ {dv01:+.0f}, and unknown on 2 bonds"
    bars = risk.chart.bonds
    assert risk.hover(bars, bars.pixel(2, 0))[:2] == ("3–5y", "Bonds +200   long 300, short 100")
    risk.show(new_day=True)
    assert "No positions" in risk.hint()


def test_thinning_keeps_a_spike_and_a_lone_point():
    x, y = np.arange(10_000.0), np.sin(np.arange(10_000.0))
    y[4321] = 9
    times, values = stairs(x, y, (0, 12_000))
    assert (len(times) < 2_000, values.max(), times[-1], values[-1]) == (True, 9, 12_000, y[-1])
    kept = spread_out(x, y, 300)
    assert len(kept) <= 300
    assert 4321 in kept


def test_axes_read_in_32nds_and_new_york_time():
    assert [text for _, text in ticks.thirty_seconds((99.98, 100.02), 4)] == ["99-31+", "100-00", "100-00+"]
    assert [text for _, text in ticks.new_york_times((TEN - 1, TEN + 15_000), 3)] == ["10:00", "12:00", "14:00"]


@pytest.mark.parametrize("sheet", [PRICED_SHEET], ids=["priced"])
def test_the_charts_follow_the_real_venue(venue, trader):
    day, curve, risk = trader.window.chart, trader.window.curve, trader.window.risk
    trader.send_all()
    curve.reveal()
    trader.wait(lambda: "Market" in curve.legend.accessibleDescription() and curve.settled, seconds=30)
    QTest.mouseClick(curve.chart.viewport(), Qt.MouseButton.LeftButton, pos=curve.chart.spot(AMAZON).toPoint())
    assert trader.selected() == [AMAZON]
    day.reveal()
    venue.call(lambda v: v.trade(AMAZON, "bid", 20))
    trader.wait(lambda: day.legend.accessibleDescription() == "Bid, Offer, Our bid, Our offer, Trade, Bought")
    risk.reveal()
    trader.wait(lambda: risk.caption.text().startswith("Net +80 bonds"))
    curve.reveal()
    venue.drop("MD")
    venue.drop("OB")
    trader.wait(lambda: "Lost feed" in curve.legend.accessibleDescription())
