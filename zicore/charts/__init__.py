"""Tables in, plotly figures or the scenes of maps out."""
