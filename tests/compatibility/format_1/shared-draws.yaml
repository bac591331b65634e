mission: 1000 h
economics: {years: 10, discount_rate: 0}
components:
  Pump: {mtbf: {lognormal: {median: 9400 h, error_factor: 3}}}
  Seal: {observed: {failures: 3, exposure: 30000 h}}
costs: {Repairs: {amount: 1000, per: failure}}
alternatives:
  Today: {}
  Optimized:
    components:
      Pump: {mtbf: {lognormal: {median: 12000 h, error_factor: 3, draw: components.Pump.mtbf}}}
      Seal:
        failure_rate: {estimate: {likely: 8.0e-5, failures: 3, draw: components.Seal.failure_rate}}
