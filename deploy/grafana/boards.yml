apiVersion: 1
providers:
  - name: rumbo
    type: file
    options:
      path: /etc/grafana/boards
