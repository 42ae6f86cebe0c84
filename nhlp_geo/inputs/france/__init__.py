"""French public data as it is published: communes, incomes and sales."""
