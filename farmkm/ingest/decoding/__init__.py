"""From open files to sheets of named columns: text, Parquet and workbooks."""
