"""Any table: text, workbooks, Parquet and frames, to named columns of typed cells."""
