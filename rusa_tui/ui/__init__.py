"""The Textual app. It shows what `analysis` computes, and acts through `driver.tuning.Tuning`."""
