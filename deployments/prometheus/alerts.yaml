# Scrape each agent's http.listen address in a job named chuckswap.
groups:
  - name: chuckswap
    rules:
      - alert: ChuckswapAgentDown
        expr: up{job="chuckswap"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The agent at {{ $labels.instance }} does not answer. Check its service and its edge node."

      - alert: ChuckswapFault
        expr: chuckswap_status == 4
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.pair }}/{{ $labels.name }} has stopped on a fault. Run chuck-agent status there."

      - alert: ChuckswapNotPaired
        expr: chuckswap_status == 3
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.pair }}/{{ $labels.name }} is not paired. Run chuck-agent status there."

      - alert: ChuckswapPLCDown
        expr: chuckswap_plc_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.pair }}/{{ $labels.name }} cannot use its PLC. Run chuck-agent doctor there."

      - alert: ChuckswapPeerSilent
        expr: chuckswap_peer_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.pair }}/{{ $labels.name }} does not hear its peer. Run chuck-agent status on both sides."

      - alert: ChuckswapBrokerDown
        expr: chuckswap_broker_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pair }}/{{ $labels.name }} has lost the broker {{ $labels.broker }}."

      - alert: ChuckswapRoundStuck
        expr: chuckswap_open_round_age_seconds > 300
        labels: {severity: warning}
        annotations:
          summary: "The PLC of {{ $labels.pair }}/{{ $labels.name }} has waited over 5 minutes. chuck-agent status says for what."

      - alert: ChuckswapOverruled
        expr: increase(chuckswap_rounds_overruled_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A late flush lost at {{ $labels.pair }}/{{ $labels.name }}. Find the round with chuck-agent history, and check its wafer."

      - alert: ChuckswapVoidRound
        expr: increase(chuckswap_rounds_void_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A round was made void at {{ $labels.pair }}/{{ $labels.name }}. Check the chucks on both sides."

      - alert: ChuckswapFramesDropped
        expr: increase(chuckswap_frames_dropped_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pair }}/{{ $labels.name }} keeps dropping frames ({{ $labels.reason }}). Its log names the likely cause."

      - alert: ChuckswapSlowDisk
        expr: histogram_quantile(0.99, rate(chuckswap_commit_seconds_bucket[10m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Journal commits at {{ $labels.pair }}/{{ $labels.name }} take over 50 ms, and rounds wait for them. Check the disk."
