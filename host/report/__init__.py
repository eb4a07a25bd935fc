"""One offline HTML file of a run."""
