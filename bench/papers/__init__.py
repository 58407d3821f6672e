"""The tables of Pessoa et al., Gondzio et al. and Haghani et al., on a subset: ours, then theirs in brackets."""
