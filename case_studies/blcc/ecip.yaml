# The sample ECIP report of NIST's BLCC 5.3. Service begins one year after the base date.
title: Energy conservation project
economics: {years: 21, discount_rate: 3%, timing: mid-year, currency: USD}
baseline: Without ECIP

# The report lists savings. Here they are the costs of doing nothing.
alternatives:
  Without ECIP:
    costs:
      Energy, as its present value: {category: Energy, amount: 262564, year: 0}
      Upkeep: {category: Recurring, amount: 2270, per: year, escalation: 2%, years: [2, 21]}
      Year 6 of service: {category: Year 6, amount: 9000, year: 7}
      Year 12 of service: {category: Year 12, amount: -9000, year: 13}
      Year 18 of service: {category: Year 18, amount: 12000, year: 19}
      Year 5 of service: {category: Year 5, amount: -1500, year: 6}
      Year 10 of service: {category: Year 10, amount: -1500, year: 11}
      Year 15 of service: {category: Year 15, amount: -1500, year: 16}
  Project:
    costs:
      Works: {category: Investment, amount: 170000, year: 0, investment: true}
