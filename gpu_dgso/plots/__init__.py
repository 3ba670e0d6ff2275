"""Pictures of results and studies. Matplotlib is imported only with these modules."""
