# Scrape every ingress at port 9100. Each reports the whole service, hence `max`.
groups:
  - name: limphome
    rules:
      - alert: LimphomeAlarmUnanswered
        expr: max(limphome_oldest_alarm_age_seconds) > 60
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A truck is waiting for an answer. `limphome status` shows what has stopped.
      - alert: LimphomeStoreDown
        expr: max(limphome_store_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No process reaches the store, so alarms are being refused.
      - alert: LimphomeNoIngress
        expr: absent(limphome_store_up) or max(limphome_ingresses) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No ingress is at work. It is down, no site is loaded, or the store is full.
      - alert: LimphomeNoWorkers
        expr: max(limphome_worker_processes) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No worker is at work. Look for a restart loop or too low a memory limit.
      # A reason's counter first appears at 1, which `increase` alone would miss.
      - alert: LimphomeDeadLetters
        expr: >-
          max by (reason) (increase(limphome_dead_letters_total[15m])) > 0
          or (max by (reason) (limphome_dead_letters_total)
          unless max by (reason) (limphome_dead_letters_total offset 15m))
        labels: {severity: warning}
        annotations:
          summary: Messages became dead letters with the reason {{ $labels.reason }}. See `limphome dead-letters list`.
      - alert: LimphomeWorkersDying
        expr: max(increase(limphome_reruns_total[10m])) > 0
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: Worker processes keep dying while they work on alarms.
      - alert: LimphomeStateStale
        expr: max(limphome_state_age_seconds) > 1800
        labels: {severity: warning}
        annotations:
          summary: No update has arrived for 30 minutes. Check the feeds.
      - alert: LimphomeFeedSilent
        expr: max by (feed) (limphome_feed_silent) == 1
        labels: {severity: warning}
        annotations:
          summary: The traffic feed {{ $labels.feed }} has nothing new. Check its poller, or remove the feed.
      - alert: LimphomeWebhookBehind
        expr: max(limphome_webhooks_waiting) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Answers are not reaching the webhook's receiver.
      - alert: LimphomeWebhookLost
        expr: max(increase(limphome_webhooks_expired_total[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: Answers expired before the webhook could deliver them.
