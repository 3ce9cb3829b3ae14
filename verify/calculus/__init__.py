"""The paper's maps S, T_S and T_uγ, in SymPy."""
