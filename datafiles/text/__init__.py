"""Any source as lines of text: plain files, archives, workbooks and DataFrames."""
