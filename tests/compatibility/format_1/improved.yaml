mission: 100 h
improved: true
goal: {reliability: 0.99}
components:
  Pump: {mtbf: 5000 h}
