' Sends a range of levels to the open Twoway desk. It is for link.xlsx, in Excel on Windows or in LibreOffice Calc.
' Excel leaves out the lines between #Else and #End If. Calc ignores those marks, and so takes them.
#If VBA7 Then
#Else
Option VBASupport 1
#End If
Option Explicit
Private bearer As String

' The first row of Levels names the columns, as in a sheet. The token is read each time, and is never in the workbook.
Public Sub SendLevels()
    Dim settings As String, url As String
    On Error GoTo Failed
    settings = FileText(Range("LinkFolder").Value & "/link.json")
    url = Entry(settings, "url") & "/v1/sheet?status=200" ' Calc hides the words of a reply with any other status.
    Range("Answer").Value = Post(url, Entry(settings, "token"), AsCsv(Range("Levels")))
    Exit Sub
Failed:
    Range("Answer").Value = "No answer. Is the desk open, with its link on? " & Err.Description
End Sub

Private Function AsCsv(levels As Object) As String
    Dim r As Long, c As Long, record As String, whole As String
    For r = 1 To levels.Rows.Count
        If CellText(levels.Cells(r, 1)) <> "" Then
            record = ""
            For c = 1 To levels.Columns.Count
                record = record & ",""" & Replace(CellText(levels.Cells(r, c)), """", """""") & """"
            Next c
            whole = whole & Mid(record, 2) & vbLf
        End If
    Next r
    AsCsv = whole
End Function

' A number goes whole, with a point in any locale, however few places its cell shows. An error has its row refused.
Private Function CellText(cell As Object) As String
    Dim held As Variant
    held = cell.Value
    If VarType(held) = vbCurrency Then held = cell.Value2 ' Excel rounds a currency's Value to four places.
    If Left(cell.Text, 4) = "Err:" Or (Left(cell.Text, 1) = "#" And Left(cell.Text, 2) <> "##") Then
        CellText = "#N/A"
    ElseIf VarType(held) = vbString Or IsEmpty(held) Then
        CellText = Trim(held)
    ElseIf VarType(held) <> vbDouble Then
        CellText = "#N/A"
    ElseIf InStr(cell.NumberFormat, "%") > 0 Then
        CellText = Trim(Str(Round(held * 100, 8))) & "%"
    Else
        CellText = Trim(Str(Round(held, 8)))
    End If
End Function

Private Function FileText(path As String) As String
    Dim handle As Integer, part As String, whole As String
    handle = FreeFile
    Open path For Input As #handle
    Do While Not EOF(handle)
        Line Input #handle, part
        whole = whole & part
    Loop
    Close #handle
    FileText = whole
End Function

Private Function Entry(json As String, key As String) As String
    Dim parts As Variant
    parts = Split(Mid(json, InStr(json, """" & key & """")), """")
    Entry = parts(3)
End Function

Private Function Post(url As String, token As String, body As String) As String
#If VBA7 Then
#Else
    Post = PostFromCalc(url, token, body)
    Exit Function
#End If
    Dim http As Object
    Set http = CreateObject("WinHttp.WinHttpRequest.5.1")
    http.SetProxy 1 ' Directly, so that no proxy sees the token.
    http.Open "POST", url, False
    http.SetRequestHeader "Authorization", "Bearer " & token
    http.SetRequestHeader "Content-Type", "text/csv"
    http.Send body
    Post = http.ResponseText
End Function

#If VBA7 Then
#Else
Private Function PostFromCalc(url As String, token As String, body As String) As String
    Dim broker As Object, writer As Object, reader As Object, source As Object, sink As Object
    Dim request As New com.sun.star.ucb.PostCommandArgument2, order As New com.sun.star.ucb.Command
    bearer = "Bearer " & token
    source = CreateUnoService("com.sun.star.io.TempFile")
    writer = CreateUnoService("com.sun.star.io.TextOutputStream")
    writer.setOutputStream(source.getOutputStream())
    writer.writeString(body)
    source.seek(0)
    sink = CreateUnoService("com.sun.star.io.Pipe")
    request.Source = source.getInputStream()
    request.Sink = sink
    request.MediaType = "text/csv"
    order.Name = "post"
    order.Handle = -1
    order.Argument = request
    broker = CreateUnoService("com.sun.star.ucb.UniversalContentBroker")
    broker.queryContent(broker.createContentIdentifier(url)).execute( _
        order, 0, CreateUnoListener("Calc_", "com.sun.star.ucb.XWebDAVCommandEnvironment"))
    sink.closeOutput()
    reader = CreateUnoService("com.sun.star.io.TextInputStream")
    reader.setInputStream(sink)
    PostFromCalc = reader.readLine()
End Function

Function Calc_getUserRequestHeaders(url, method)
    Dim header As New com.sun.star.beans.StringPair
    header.First = "Authorization"
    header.Second = bearer
    Calc_getUserRequestHeaders = Array(header)
End Function

Function Calc_getInteractionHandler() As Object
End Function

Function Calc_getProgressHandler() As Object
End Function
#End If
