"""Other integrations in; kW and prices per kWh out."""
