requirements: {operational_availability: {min: 0.998}}
components:
  Link: {availability: 0.999, corrective: {crews: Vendor}}
crews: {Vendor: {delay: 72 h}}
