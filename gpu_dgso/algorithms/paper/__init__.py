"""The algorithms of Zhang and Yu's (2016) paper: DGSO and its two baselines."""
