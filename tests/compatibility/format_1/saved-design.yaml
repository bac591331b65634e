title: Cooling unit
mission: 1000 h
components: {file: parts.csv, rows: {Controller: part}}
default_alternative: Better fans
alternatives:
  Today: {}
  Better fans:
    components: {Fan: {failure_rate: 8 FPMH}}
