"""The default algorithm: Bayesian matrix factorisation by Gibbs sampling."""
