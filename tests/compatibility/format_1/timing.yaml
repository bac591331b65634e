economics:
  years: 6
  discount_rate: 2.3%
  timing: mid-year
  base_year: 2024
  rate_source: OMB Circular A-94, Appendix C
fleet: {units: [2, 5, 5, 5, 5, 3]}
alternatives:
  Buy:
    costs:
      Vans: {amount: 30000, per: unit_bought, investment: true}
      Lift: {amount: 8000, year: 1, life: 4, investment: true}
      Upkeep: {amount: 1500, per: unit_year, escalation: 1%}
  Lease:
    costs:
      Rent: {amount: 8200, per: unit_year}
