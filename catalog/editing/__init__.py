"""Changing a study's inputs. Every change goes through `editor.Editor`."""
