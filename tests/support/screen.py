"""What a window would show: the engine's updates, added up."""

from twoway.protocol.updates import Summary


class Screen:
    def __init__(self):
        self.rows, self.orders, self.trades, self.positions = {}, {}, {}, {}
        self.profits = {}
        self.alerts, self.replies, self.questions, self.log = [], [], [], []
        self.summary = Summary()
        self.risks, self.limits = {}, None
        self.requests, self.curves, self.rules, self.samples = {}, {}, {}, []
        self.loaded = self.ladder = self.history = None

    def apply(self, update):
        if update.new_day:
            self.orders, self.trades, self.positions, self.profits = {}, {}, {}, {}
        rows = self.rows | {view.row.id: view for view in update.rows}
        self.rows = rows if update.order is None else {security: rows[security] for security in update.order}
        self.orders = self.orders | {view.id: view for view in update.orders}
        self.trades = self.trades | {trade.key: trade for trade in update.trades}
        self.positions = self.positions | {position.security: position for position in update.positions}
        self.profits = self.profits | {each.security: each for each in update.profits}
        self.alerts += update.alerts
        self.replies += update.replies
        self.questions += update.questions
        self.log += update.log
        self.requests = self.requests | {view.id: view for view in update.requests}
        self.ladder, self.history = update.ladder or self.ladder, update.history or self.history
        self.loaded = update.loaded or self.loaded
        self.curves = self.curves if update.curves is None else {view.name: view for view in update.curves}
        self.rules = self.rules if update.rules is None else {view.rule.name: view for view in update.rules}
        self.samples += update.samples
        self.risks = self.risks | {each.security: each for each in update.risks}
        self.limits = update.limits or self.limits
        self.summary = update.summary

    def position(self, security):
        return self.positions[security].size if security in self.positions else 0

    def held(self):
        return {security: position.size for security, position in self.positions.items() if position.size}

    @property
    def order(self):
        """The latest order."""
        return list(self.orders.values())[-1]

    def said(self, words):
        return [alert for alert in self.alerts if words in alert.text]

    @property
    def alarms(self):
        return [alert.text for alert in self.alerts if alert.severity.value == "alarm"]

    @property
    def refusal(self):
        return [reply.text for reply in self.replies if reply.refused][-1]
