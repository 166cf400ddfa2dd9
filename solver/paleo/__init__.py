"""From trench dates to rupture histories: "stringing pearls", by Biasi and Weldon, in Appendix E."""
